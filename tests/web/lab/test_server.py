"""A real server: many people at once, a kill, a backup meanwhile, and TLS."""

import ssl
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
from staffed_lab import OTHER_TECH, TECH, bearer, ids, served, sign_in, start, table_for

from hemopool.bench.run_file import RunFile
from hemopool.files.tables import Source
from hemopool.lab.backup import back_up
from hemopool.lab.folder import Lab


def client_of(address, headers=None, **options):
    return httpx.Client(base_url=address, headers=headers, timeout=60, trust_env=False, **options)


def test_people_and_the_command_line_recording_at_once_lose_nothing(staffed, tmp_path):
    now = start(staffed, units=ids(32), pools="1")
    files = [table_for(now, tests=[test]) for test in now.review.outstanding]

    def by_api(user, share):
        with client_of(address, bearer(staffed, user)) as client:
            for file in share:
                assert client.post("/api/runs/run/results", content=file).json()["recorded"] == 1

    def by_page(share):
        with client_of(address) as client:
            form = sign_in(client, TECH).open("/runs/run/results")
            for file in share:
                page = form.send("results", ("table.csv", file), kit="/")
                while "Saved as log entry" not in page.text:
                    page = page.send("results", step="confirm")

    def by_file(share):
        for file in share:
            RunFile(staffed.runs.path("run")).record(Source(file, "table.csv"), operator="tech-c")

    with served(staffed.folder) as (_, address), ThreadPoolExecutor(4) as pool:
        work = [
            pool.submit(by_api, TECH, files[0::4]),
            pool.submit(by_api, OTHER_TECH, files[1::4]),
            pool.submit(by_page, files[2::4]),
            pool.submit(by_file, files[3::4]),
        ]
        backups = [back_up(staffed, tmp_path / f"copy-{number}") for number in range(3)]
        for each in work:
            each.result()
    after = staffed.runs.verify("run")
    assert (len(after.run.results), len(after.entries)) == (32, 33)
    assert backups == [(1, [])] * 3
    assert Lab(tmp_path / "copy-2").runs.verify("run").hash in {entry.hash for entry in after.entries}
    assert "run file not trusted" not in [line.action for line in staffed.database.journal(100)]


def test_a_killed_server_loses_nothing_that_it_confirmed(staffed):
    start(staffed, units=ids(360))
    token, units = bearer(staffed, TECH), iter(ids(360))
    confirmed = {"hold": set(), "scans": set()}

    def keep_sending(path, body, enough):
        with client_of(address, token) as client, suppress(httpx.TransportError):
            for count, unit in enumerate(units, start=1):
                client.post(f"/api/runs/run/{path}", json={"unit": unit, **body}).raise_for_status()
                confirmed[path].add(unit)
                if count == 5:
                    enough.set()

    for _ in range(2):
        with served(staffed.folder) as (server, address), ThreadPoolExecutor(3) as pool:
            jobs = [("hold", {"reason": "a leak"})] * 2 + [("scans", {"plate": "PL001"})]
            signals = [threading.Event() for _ in jobs]
            work = [pool.submit(keep_sending, *job, signal) for job, signal in zip(jobs, signals, strict=True)]
            assert all(signal.wait(60) for signal in signals)
            server.kill()
            for each in work:
                each.result()
        lab = Lab(staffed.folder)
        now = lab.runs.verify("run")
        assert confirmed["hold"] <= set(now.status.held_units)
        missing = {unit for well in lab.pooling.missing("run", now, "PL001").values() for unit in well}
        assert not confirmed["scans"] & missing


def test_tls(staffed, tmp_path):
    cert, key = str(tmp_path / "cert.pem"), str(tmp_path / "key.pem")
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=lab"
    own_address = ("-addext", "subjectAltName=IP:127.0.0.1")
    subprocess.run(["openssl", *request.split(), *own_address, "-out", cert, "-keyout", key], check=True)
    with served(staffed.folder, "--cert", cert, "--key", key) as (_, address):
        assert address.startswith("https://")
        with client_of(address, verify=ssl.create_default_context(cafile=cert)) as client:
            assert "Needs attention" in sign_in(client, TECH).text
            assert all(cookie.secure for cookie in client.cookies.jar)
