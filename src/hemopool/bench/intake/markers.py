"""Markers under the names that labs and analysers give them."""

import re

from hemopool.bench.ledger.facts import DEFAULT_MARKER, Assay, Settings
from hemopool.errors import InputError, shown
from hemopool.files.shapes import squeezed

MOST_MARKERS = 12
# By infection: its names for either assay, for serology alone, and for PCR alone. A test that sees only part of
# an infection, such as anti-HBc or HIV antigen, is no name for it.
_NAMES: dict[str, dict[Assay | None, str]] = {
    "HBV": {
        None: "hbv hepb hepatitisb",
        "elisa": "hbsag hbsagii hbsagqual hbsagqualii hbsantigen",
        "pcr": "hbvdna hbvnat hbvpcr",
    },
    "HCV": {
        None: "hcv hepc hepatitisc",
        "elisa": "antihcv antihcvii ahcv hcvab hcvagab",
        "pcr": "hcvrna hcvnat hcvpcr",
    },
    "HIV": {
        None: "hiv hiv12",
        "elisa": "antihiv antihiv12 hivab hivagab hivabag hiv12agab hivcombo hivagabcombo hivcombi hivduo",
        "pcr": "hivrna hiv1rna hivnat hivpcr",
    },
    "syphilis": {None: "syphilis syph lues", "elisa": "tp antitp syphilistp tpha tppa treponema"},
}
_KNOWN = {
    name: (infection, assay)
    for infection, by_assay in _NAMES.items()
    for assay, names in by_assay.items()
    for name in names.split()
}
_ASSAYS: dict[str, Assay] = {"elisa": "elisa", "eia": "elisa", "serology": "elisa", "pcr": "pcr", "nat": "pcr"}
_ANY_INFECTION = re.compile(
    r"(?<![a-z])(anti|a)?(hiv|hcv|hbv|hbs|hbc|hbe|htlv|cmv|wnv|hepatitis|syph|trepon|zika|malaria|plasmod|chagas|"
    r"cruzi|parvo|dengue|babesi|covid|sars|brucell|toxo|(hav|hdv|hev|ebv|hep|tp|tpha|tppa|rpr|vdrl|lues|b19|p24)(?![a-z]))"
)
_SAYS_ASSAY: dict[Assay, re.Pattern[str]] = {
    "elisa": re.compile(r"\b(elisa|eia|e?clia|cmia|serolog\w+|immunoassay|hbsag|anti|ig[gm]|ag\W?ab|antibod\w+)\b"),
    "pcr": re.compile(r"\b(q?pcr|naa?t|tma|rna|dna|mpx|ultrio|(tri|multi)plex|c[tq])\b"),
}
_PART_OF_AN_INFECTION = re.compile(r"hbc|hbe|anti\W?hbs|hbs\W?ab|p24|h[ic]v\W*(core\W*)?ag\b(?!\W*ab)")


def assays_mentioned(text: str) -> set[Assay]:
    words = text.casefold().replace("_", " ")
    return {assay for assay, pattern in _SAYS_ASSAY.items() if pattern.search(words)}


def markers_mentioned(settings: Settings, text: str) -> set[str]:
    """The run's markers within a longer name, such as a maker's for its assay."""
    if _PART_OF_AN_INFECTION.search(text.casefold()):
        return set()
    found = (find_marker(settings, word) for word in re.findall(r"[a-z]+", text.casefold()))
    return {marker for marker in found if marker and marker != DEFAULT_MARKER}


def names_an_infection(text: str) -> bool:
    return bool(_ANY_INFECTION.search(text.casefold()))


def is_screened_for(text: str) -> bool:
    """Whether it begins with one of the infections that every blood centre tests for."""
    return squeezed(text).startswith(tuple(_KNOWN))


def assay_named(text: str) -> Assay | None:
    return _ASSAYS.get(squeezed(text))


def assay_implied(settings: Settings, name: str) -> Assay | None:
    """HBsAg can only be serology, unless the run itself calls the infection so."""
    if squeezed(name) in map(squeezed, settings.markers):
        return None
    return _KNOWN.get(squeezed(name), ("", None))[1]


def other_names(settings: Settings, marker: str) -> list[str]:
    """None where two of the run's markers are of one infection, since either could then be meant."""
    infection = _infection(marker)
    if infection is None or [_infection(other) for other in settings.markers].count(infection) > 1:
        return []
    return [name for name, (known, _) in _KNOWN.items() if known == infection]


def find_marker(settings: Settings, text: str) -> str | None:
    name = squeezed(text)
    for marker in settings.markers:
        if name == squeezed(marker):
            return marker
    return next((marker for marker in settings.markers if name in other_names(settings, marker)), None)


def marker_named(settings: Settings, text: str) -> str:
    if marker := find_marker(settings, text):
        return marker
    if settings.markers == (DEFAULT_MARKER,):
        fix = "it was started without --markers, so it takes one result per pool; remove or ignore the column"
    else:
        fix = f"use one of {', '.join(settings.markers)}"
    raise InputError(f"marker {shown(text)} is not of this run; {fix}")


def markers_seen_by_pcr(settings: Settings) -> list[str]:
    """What an instrument must cover for a whole PCR result: as the run was told, else its HIV, HBV and HCV."""
    if settings.pcr_markers is not None:
        return list(settings.pcr_markers)
    return [marker for marker in settings.markers if _infection(marker) in ("HIV", "HBV", "HCV")]


def _infection(marker: str) -> str | None:
    return _KNOWN.get(squeezed(marker), (None, None))[0]
