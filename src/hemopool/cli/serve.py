import gc
import ipaddress
import socket
import sys
import threading
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hemopool.cli import options
from hemopool.cli.output import note
from hemopool.errors import InputError, shown
from hemopool.lab.roles import USUAL_IDLE_MINUTES

if TYPE_CHECKING:
    from hemopool.lab.folder import Lab


@click.command("serve")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, help="0 picks a free one.")
@click.option("--host", default="127.0.0.1", help="The address to listen on.")
@click.option("--allow-host", multiple=True, metavar="NAME", help="Another name that the server may be called by.")
@click.option("--open/--no-open", "open_browser", default=None, help="Open a browser.  [default: from a terminal]")
@click.option("--lab", "folder", type=options.PATH, metavar="FOLDER", help="Also serve this lab's bench, with sign-in.")
@click.option("--cert", type=options.PATH, metavar="FILE", help="Serve HTTPS with this PEM certificate.")
@click.option("--key", type=options.PATH, metavar="FILE", help="The certificate's private key.")
@click.option("--behind-proxy", is_flag=True, help="State that a proxy in front of the lab provides HTTPS.")
@click.option(
    "--idle-minutes",
    type=click.FloatRange(0, 720, min_open=True),
    default=USUAL_IDLE_MINUTES,
    help="Sign a lab's user out after this long without a request.",
)
def command(
    port: int,
    host: str,
    allow_host: tuple[str, ...],
    open_browser: bool | None,
    folder: Path | None,
    cert: Path | None,
    key: Path | None,
    behind_proxy: bool,
    idle_minutes: float,
) -> None:
    """Open the planner in a browser, with a JSON API. With --lab, the bench too."""
    import uvicorn

    from hemopool.web.app import create_app

    _check_certificate(cert, key)
    if behind_proxy and not folder:
        raise click.UsageError("--behind-proxy needs --lab")
    lab, https = _opened(folder, idle_minutes) if folder else None, bool(cert) or behind_proxy
    with _listener(host, port, loopback_only=lab is not None and not https) as listener:
        bound, port = listener.getsockname()[:2]
        address = ipaddress.ip_address(bound)
        if not address.is_loopback and lab is None:
            click.echo(
                f"Warning: listening on {bound}, so other computers can reach this server. "
                f"It has no login{'' if cert else ' and no encryption'}; use it only on a network you trust.",
                err=True,
            )
        app = create_app((host, *allow_host), any_address=address.is_unspecified, lab=lab, https=https)
        name = "localhost" if address.is_unspecified else f"[{bound}]" if address.version == 6 else bound
        url = f"{'https' if cert else 'http'}://{name}:{port}/"
        click.echo(f"hemopool is at {url} (Ctrl+C stops it)")
        if open_browser or (open_browser is None and sys.stdout.isatty()):
            threading.Thread(target=click.launch, args=[f"{url}runs" if lab else url], daemon=True).start()
        config = uvicorn.Config(app, log_level="warning", server_header=False, ssl_certfile=cert, ssl_keyfile=key)
        gc.freeze()  # or each full collection would walk through every library while somebody waits
        uvicorn.Server(config).run([listener])


def _opened(folder: Path, idle_minutes: float) -> "Lab":
    from hemopool.lab.folder import Lab

    lab = Lab(folder, idle_minutes)
    if not lab.users.all():
        note(f"Nobody can sign in yet. Add a user with: hemopool lab user add {folder} NAME --role supervisor")
    return lab


def _check_certificate(cert: Path | None, key: Path | None) -> None:
    import ssl

    if cert is None and key is None:
        return
    if cert is None or key is None:
        raise click.UsageError("--cert and --key go together")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert, key, password="")
    except OSError as error:
        raise InputError(
            f"cannot serve HTTPS with {cert} and {key} ({error.strerror}); "
            "give a PEM certificate and its own key, with no passphrase"
        ) from None


def _listener(host: str, port: int, loopback_only: bool) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        if loopback_only and not _is_loopback(host, family):
            raise InputError(
                f"on {shown(host)} other computers could reach the lab, and passwords would cross the network "
                "unencrypted; give --cert and --key for TLS, or --behind-proxy if a proxy provides it"
            )
        listener = socket.create_server((host, port), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise InputError(
            f"cannot listen on {shown(host)}, port {port} ({reason}); try another --port or --host"
        ) from None
    # asyncio does not set this on a socket made for it, and each small answer would wait 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _is_loopback(host: str, family: socket.AddressFamily) -> bool:
    found = socket.getaddrinfo(host or None, 0, family, flags=socket.AI_PASSIVE)
    return all(ipaddress.ip_address(address[0]).is_loopback for *_, address in found)
