"""A request sent twice does not act twice. Its mark is kept in the run's own log, in the entry that it made.

With an Idempotency-Key, that holds for good. Without one, the same request is taken for a repeat while its entry is
the log's last: after that, a second hold on a unit whose first was lifted may well be meant. Where a late copy of a
request could let a unit go, the caller is asked to show that it is new.
"""

from collections.abc import Sequence

from pydantic import BaseModel

from hemopool.bench.ledger.events import Corrected, Entry, Lifted, Recorded, Resolved, Voided
from hemopool.bench.ledger.store import digest
from hemopool.bench.run_file import AlreadyDoneError
from hemopool.errors import InputError
from hemopool.lab.refusals import ConflictError
from hemopool.web.lab.api.routing import KEY_HEADER, Call

_MAY_FREE_A_UNIT = (Lifted, Resolved, Corrected)
_IF_NEW = f"if it is meant anew, send it with a new {KEY_HEADER}"


def mark_of(call: Call, asked: BaseModel, entries: Sequence[Entry], file: bytes = b"", lasting: bool = False) -> str:
    """Raises AlreadyDoneError for a repeat. `lasting`: it stays one, even without a key."""
    content = _short(f"{call.request.scope['path']} {asked.model_dump_json()} {digest(file)}")
    own = [entry for entry in entries if entry.operator.signed_in and entry.operator.name == call.user.name]
    if key := call.request.headers.get(KEY_HEADER):
        prefix = f"key {_short(key)} "
        for entry in own:
            if entry.operator.request.startswith(prefix) and entry.operator.request != prefix + content:
                raise InputError(f"was used for another request, log entry {entry.number}; send a new one", KEY_HEADER)
        return _unless_done(prefix + content, own)
    if lasting or not entries:
        _check_not_withdrawn_since(f"body {content}", own, entries)
        return _unless_done(f"body {content}", own)
    if own and own[-1] is entries[-1] and own[-1].operator.request.startswith(f"body {content}"):
        raise AlreadyDoneError(own[-1])
    for entry in own:
        if entry.operator.request.startswith(f"body {content}") and isinstance(entry.event, _MAY_FREE_A_UNIT):
            raise ConflictError(f"repeats log entry {entry.number}, and the run has changed since; {_IF_NEW}")
    # Two that arrive together see the same log, and so get the same mark.
    return f"body {content} after {len(entries)}"


def _check_not_withdrawn_since(mark: str, own: Sequence[Entry], entries: Sequence[Entry]) -> None:
    for entry in own:
        if entry.operator.request == mark and isinstance(entry.event, Recorded):
            tests = {result.test for result in entry.event.results}
            for later in entries[entry.number :]:
                if isinstance(later.event, Voided) and any(each.test in tests for each in later.event.withdrawn):
                    said = f"was recorded as log entry {entry.number}, and voided in entry {later.number}"
                    raise ConflictError(f"{said}; {_IF_NEW} and repeat=true")


def _unless_done(mark: str, own: Sequence[Entry]) -> str:
    for entry in own:
        if entry.operator.request == mark:
            raise AlreadyDoneError(entry)
    return mark


def _short(text: str) -> str:
    return digest(text.encode(errors="replace"))[:32]
