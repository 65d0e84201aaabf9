"""Which column of a table of pools plays which role."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from hemopool.errors import InputError, shown
from hemopool.files.shapes import ColumnChoices, Shape, header_key
from hemopool.files.tables import Source, Table, read_table

# Among them are those of PoolTestR, PooledInfRate, binGroup2, VectorSurv, NEON and Chicago's West Nile data.
_NAMES = {
    role: names.split(", ")
    for role, names in {
        "pool_size": "size, units in pool, units per pool, group size, num in pool, number in pool, no in pool, "
        "n in pool, num per pool, number per pool, samples in pool, samples per pool, specimens in pool, "
        "specimens per pool, size of pool, number of mosquitoes, num mosquitoes, num mosquitos, num count, "
        "pool size n, n mosquitoes, mosquitoes, number of ticks, num ticks, n ticks, individuals per pool",
        "result": "outcome, interpretation, results, test result, pool result, group result, groupres, gres, "
        "wnv present, pcr result, elisa result",
        "pools": "n pools, number of pools, pools tested, num pools, no of pools, total pools",
        "reactive": "positive, positives, reactive pools, positive pools, pos, num pos, n pos, num positive, "
        "n positive, number positive, pos pools, pools positive, number of positive pools",
        "marker": "target, target name, test target, target acronym, test target acronym, pathogen, pathogen name, "
        "test pathogen name, virus, disease, infection, analyte, organism, agent, gene",
        "pool_id": "pool, pool name, pool number, pool no, pool num, testing vial id",
        "cycle": "cycle",
    }.items()
}
_VAGUE = (
    "size",
    "mosquitoes",
    "pcr result",
    "elisa result",
    "results",
    "pos",
    "disease",
    "infection",
    "organism",
    "agent",
    "gene",
)
# These could mean other things, so each set is tried only if no header was found without it.
_TERSE: tuple[Mapping[str, Sequence[str]], ...] = (
    {},
    {"pool_size": ["m"], "reactive": ["x"], "pools": ["n"]},
    {
        "pool_size": ["n", "count", "number tested", "num tested", "individual count"],
        "result": ["status", "status name", "test status name", "final result"],
    },
)
_POOL_NUMBERS = ("gnum", "groupn")  # binGroup2's, whose rows are individuals
_INFECTIONS = (
    *("hiv", "hbv", "hbsag", "hcv", "hev", "hav", "htlv", "cmv", "b19", "syphilis", "malaria", "chagas", "babesia"),
    *("borrelia", "anaplasma", "wnv", "west nile", "sle", "slev", "eee", "eeev", "wee", "weev", "jev", "usuv"),
    *("denv", "dengue", "zikv", "zika", "chikv", "chikungunya", "sars", "influenza", "rsv", "chlamydia"),
)
_INFECTION = re.compile(rf"(?<![a-z])({'|'.join(_INFECTIONS)})(?![a-z])")


@dataclass(frozen=True)
class Layout:
    """A table, and where its roles stand. Several result columns are one marker each."""

    table: Table
    places: Mapping[str, int]
    results: Sequence[int]  # none where a row counts pools
    pool_by: Sequence[int] = ()  # none unless a row is an individual
    ignored: Sequence[int] = ()

    def place_of(self, name: str) -> int | None:
        """A column by its header as written, then in any case and punctuation, then by its role."""
        headers = list(enumerate(self.table.headers))
        places = [place for place, header in headers if header == name]
        places = places or [place for place, header in headers if header_key(header) == header_key(name)]
        if len(places) > 1:
            message = f"has {len(places)} columns called {shown(name)}; rename all but one"
            raise InputError(message, source=self.table.name)
        return places[0] if places else self.places.get(role_of(name) or "")

    def find(self, name: str, flag: str) -> int:
        place = self.place_of(name)
        if place is not None:
            return place
        headers = [header for header in self.table.headers[:30] if header]
        hint = f"use one of {', '.join(map(shown, headers))}"
        dates = [header for header in headers if "date" in header.casefold()]
        if dates and name in ("year", "month", "week"):
            hint = f"write {shown(f'{dates[0]}:{name}')} to take it from a date"
        raise InputError(f"no column is {shown(name)}; {hint}", f"--{flag}", self.table.name)

    def spare(self) -> list[int]:
        """The columns that play no role."""
        used = {*self.places.values(), *self.results, *self.pool_by, *self.ignored}
        return [place for place in range(len(self.table.headers)) if place not in used]


def role_of(name: str) -> str | None:
    return next((role for role, names in _NAMES.items() if header_key(name) in map(header_key, (role, *names))), None)


def infection_in(text: str) -> str | None:
    """The well-known infection that this text names."""
    found = _INFECTION.search(text.casefold())
    return found[1] if found else None


def _with_roles(choices: ColumnChoices) -> ColumnChoices:
    """With each role first, and under its own name. Only results may stand in several columns."""
    roles = set(map(header_key, _NAMES))
    given = [
        (left if {header_key(left), header_key(right)} & roles else role_of(left) or left, right)
        for left, right in choices.named
    ]
    named = ColumnChoices(tuple(given)).among(_NAMES)
    first: dict[str, str] = {}
    for role, header in named:
        if first.setdefault(role, header) != header and role != "result":
            raise InputError(f"{role} is given both {shown(first[role])} and {shown(header)}; keep one", "--column")
    return replace(choices, named=tuple(named))


def read_layout(source: Source, choices: ColumnChoices, pool_by: Sequence[str], covariates: Sequence[str]) -> Layout:
    """`covariates` are headers that a terse name must not claim."""
    choices = _with_roles(choices)
    for shape in _shapes(choices, pool_by, covariates):
        try:
            return _layout(read_table(source, shape), choices, pool_by)
        except InputError as error:
            if "is not the header" not in error.problems[0].message:
                raise
            place, message = error.problems[0]
    if given := [*(header for _, header in choices.named), *pool_by]:
        hint = (
            f"check the spelling of {' and '.join(map(shown, given))}, and name any other with --column COLUMN=HEADER"
        )
    else:
        hint = (
            "name yours with --column pool_size=HEADER and --column result=HEADER, or if a row is an "
            "individual, name its pool's column with --pool-by"
        )
    wanted = "a pool and a result" if pool_by else "pool_size,result or pool_size,pools,reactive"
    raise InputError(f"{message.rpartition('; ')[0]}, which needs {wanted}; {hint}", place, source.name)


def _shapes(choices: ColumnChoices, pool_by: Sequence[str], covariates: Sequence[str]) -> list[Shape]:
    named = {role for role, _ in choices.named}
    choices = replace(choices, named=(*choices.named, *(("pool_by", header) for header in pool_by[:1])))
    keys = ["pool_by"] if pool_by else ["pool_size", "pool_by"]
    several = ["pool_id", "infections", *(["result"] if "result" in named else [])]
    spoken_for = set(map(header_key, covariates))
    shapes = []
    for terse in _TERSE:
        columns: dict[str, Sequence[str]] = {
            role: [*names, *(name for name in terse.get(role, ()) if header_key(name) not in spoken_for)]
            for role, names in _NAMES.items()
        }
        columns["pool_by"] = _POOL_NUMBERS
        needs = [*((key, "result") for key in keys), (keys[0], "pools", "reactive")]
        vague = (*_VAGUE, *(name for names in terse.values() for name in names))
        shapes.append(Shape(columns, needs, None, several, vague, choices))
    # Last of all, a row's result may stand under "positive", or under the name of each infection.
    needs = [(keys[0], "reactive"), (keys[0], "infections")]
    return shapes + [replace(each, columns={**each.columns, "infections": _INFECTIONS}, needs=needs) for each in shapes]


def _layout(table: Table, choices: ColumnChoices, pool_by: Sequence[str]) -> Layout:
    found, named = dict(table.columns), {role for role, _ in choices.named}
    bare = Layout(table, {}, ())
    pools_at = [bare.find(header, "pool-by") for header in pool_by]
    numbered = found.pop("pool_by", [])
    if not pools_at and "pool_size" not in found:
        pools_at = numbered
    results, infections = found.pop("result", []), found.pop("infections", [])
    if "result" in named:
        results = [bare.find(header, "column") for role, header in choices.named if role == "result"]
    elif "reactive" in named:
        results = []
    if results and "pools" in found:
        raise InputError(
            "has both a result and a pools column; keep pool_size,result or pool_size,pools,reactive, or if "
            f"the result is a count, give --column {shown(f'reactive={table.headers[results[0]]}')}",
            source=table.name,
        )
    if "pools" in found and (pools_at or "reactive" not in found):
        message = "counts pools, so it needs pool_size,pools,reactive; name them with --column, and omit --pool-by"
        raise InputError(message, source=table.name)
    if results:
        found.pop("reactive", None)
    elif "pools" not in found:
        results = found.get("reactive") or infections
    ignored = [bare.find(header, "ignore-column") for header in choices.ignored]
    return Layout(table, {role: places[0] for role, places in found.items()}, results, pools_at, ignored)
