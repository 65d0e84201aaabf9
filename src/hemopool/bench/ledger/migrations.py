"""Reading the entries of earlier formats. An entry is never rewritten, so every hash that was noted still holds."""

from collections.abc import Callable

from hemopool.bench.ledger.codec import Payload

FORMAT_VERSION = 2


def _from_format_1(action: str, payload: Payload) -> Payload:
    """It kept the event and its steps side by side, and had no donor groups."""
    event = dict(payload)
    steps = {key: event.pop(key) for key in ("cycles", "stopped", "issued", "recall") if key in event}
    steps["cycles"] = [["", size] for size in steps.get("cycles", ())]
    if action == "record":
        event["results"] = event.pop("readings")
    if action == "resolve":
        event["pool"], event["resolution"] = event["resolution"]
    return {"event": event, "steps": steps, "signed_in": False, "request": ""}


_UPGRADES: dict[int, Callable[[str, Payload], Payload]] = {1: _from_format_1}


def in_current_format(action: str, payload: Payload, written_in: int) -> Payload:
    for version in range(written_in, FORMAT_VERSION):
        payload = _UPGRADES[version](action, payload)
    return payload
