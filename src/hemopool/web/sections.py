"""Adding markers and donor groups to the form, and removing them. Each returns the fields to change."""

from hemopool.errors import InputError, shown
from hemopool.scenario.centre import MOST_GROUPS, MOST_MARKERS
from hemopool.scenario.values import check_name
from hemopool.web.state import State


def added(state: State, section: str, name: str) -> dict[str, str]:
    """The first marker takes over the prevalence, and the first group every donation."""
    known, most = (state.markers, MOST_MARKERS) if section == "markers" else (state.groups, MOST_GROUPS)
    if not name:
        raise InputError("needs a name; type one first")
    try:
        check_name(name)
    except ValueError as error:
        raise InputError(str(error)) from None
    if name.casefold() in map(str.casefold, known):
        raise InputError(f"{shown(name)} is there already; choose another name")
    if len(known) >= most:
        raise InputError(f"there can be at most {most}; remove one first")
    if section == "groups":
        return {f"groups.{name}.share": "" if known else "100%"}
    changes = {f"markers.{name}.prevalence": ""}
    if not known:
        for owner in _owners(state):
            changes |= _moved(state, f"{owner}supply.prevalence", f"{owner}markers.{name}.prevalence")
    return changes


def removed(state: State, owner: str) -> dict[str, str]:
    """`owner` is like markers.HIV. The last marker hands its prevalence back."""
    changes: dict[str, str] = {}
    if [owner] == [f"markers.{name}" for name in state.markers]:
        changes = {f"{each}supply.prevalence": state[f"{each}{owner}.prevalence"] for each in _owners(state)}
    if owner.startswith(("markers.", "groups.")):
        state.forget(owner)
    return changes


def _owners(state: State) -> list[str]:
    return ["", *(f"groups.{group}." for group in state.groups)]


def _moved(state: State, source: str, target: str) -> dict[str, str]:
    return {source: "", target: state[source]}
