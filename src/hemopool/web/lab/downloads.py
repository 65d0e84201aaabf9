"""A run's files, as the pages and the API both send them."""

import base64
import hashlib
import re
from typing import NamedTuple
from urllib.parse import quote

from fastapi import Response

from hemopool.bench.ledger.events import HandedOut, Operator
from hemopool.bench.outputs.worklists import Worklist, select
from hemopool.bench.snapshot import Snapshot
from hemopool.errors import InputError
from hemopool.lab.folder import Lab
from hemopool.present.bench import exports, pages
from hemopool.present.words import plural
from hemopool.web.lab.choices import LabelChoices, WorklistChoices

BenchChoices = WorklistChoices | LabelChoices
NOT_HANDED_OUT = "Nothing is handed out. Do not pipette from this list."
_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html",
    "pdf": "application/pdf",
}


class Download(NamedTuple):
    name: str
    content: bytes
    notes: tuple[str, ...] = ()

    def response(self) -> Response:
        suffix = self.name.rpartition(".")[2]
        way = "inline" if suffix == "html" else "attachment"
        headers = {"Content-Disposition": f"{way}; filename*=UTF-8''{quote(self.name, safe='')}"}
        if suffix == "html":
            headers["Content-Security-Policy"] = _policy_for(self.content)
        return Response(self.content, media_type=_TYPES.get(suffix, "application/octet-stream"), headers=headers)


def _policy_for(page: bytes) -> str:
    """A page to print carries its own style, which is allowed by its hash. Nothing else is."""
    styles = re.findall(rb"<style>(.*?)</style>", page, re.DOTALL)
    hashes = " ".join(f"'sha256-{base64.b64encode(hashlib.sha256(style).digest()).decode()}'" for style in styles)
    return f"default-src 'none'; style-src {hashes}; img-src data:; base-uri 'none'; frame-ancestors 'none'"


def batch_record(name: str, now: Snapshot, entry: int | None) -> Download:
    """As the run stood at `entry`, or else as it stands."""
    if entry is not None and not 1 <= entry <= len(now.entries):
        raise InputError(f"{entry} is not in the log; use 1 to {len(now.entries)}", "entry")
    then = now if entry is None else Snapshot(now.entries[:entry])
    return Download(f"{name}-record-{len(then.entries)}.html", pages.batch_record(then).encode())


def units(name: str, now: Snapshot, file_format: str) -> Download:
    return Download(f"{name}-units.{file_format}", exports.units_file(now, file_format, with_release=True))


def donors(name: str, now: Snapshot, file_format: str) -> Download:
    return Download(f"{name}-donors.{file_format}", exports.donors_file(now, file_format))


def looked_at(name: str, now: Snapshot, choices: BenchChoices) -> Download:
    """Hands nothing out. Where plates fill up, such a file must not be pipetted from, and its name says so."""
    worklist = select(now.review, choices.selection())
    if not (now.run.settings.fill_plates and worklist.not_handed_out):
        return _bench_file(name, worklist, choices)
    file = _bench_file(f"DO-NOT-PIPETTE-{name}", worklist, choices)
    return file._replace(notes=(*file.notes, NOT_HANDED_OUT))


def handed_out(lab: Lab, name: str, choices: BenchChoices, operator: Operator) -> Download:
    """A request that has handed tests out before gets those same tests again."""
    now = lab.runs.read(name)
    for entry in now.entries:
        if operator.request and entry.operator == operator and isinstance(entry.event, HandedOut):
            before = select(Snapshot(now.entries[: entry.number - 1]).review, choices.selection())
            return _bench_file(name, before, choices)
    with lab.runs.handing_out(name, operator, choices.selection()) as worklist:
        return _bench_file(name, worklist, choices)


def _bench_file(name: str, worklist: Worklist, choices: BenchChoices) -> Download:
    if isinstance(choices, LabelChoices):
        from hemopool.bench.outputs.labels import labels_file

        return Download(f"{name}-labels.{choices.format}", labels_file(worklist, choices.format))
    content, notes = exports.worklist_file(worklist, choices.format, choices.robot())
    if worklist.left_to_fill:
        notes.append(f"Left out, on a plate that still has room: {plural(worklist.left_to_fill, 'test')}.")
    ending = "transfers.csv" if choices.format == "transfer" else f"worklist.{choices.format}"
    return Download(f"{name}-{ending}", content, tuple(notes))
