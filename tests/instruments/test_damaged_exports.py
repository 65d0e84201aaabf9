"""Seeded fuzzing: a damaged export gives a clear error, or readings that the whole one holds."""

import os
import random
import re
from contextlib import suppress

import made_exports as made
import pytest

from hemopool.errors import InputError
from hemopool.instruments.exports import recognise

EXPORTS = made.every_text_export()
TRIALS = 2000 if os.environ.get("HYPOTHESIS_PROFILE") == "thorough" else 150
JUNK = '\t,;|^&\\"*?x~ \n\x00\x02\x03\x0b\x1cé'


def attempt(content):
    try:
        export = made.read(content)
    except InputError as error:
        assert "; " in str(error), "a refusal says what to do"
        assert "Surname" not in str(error)
        return ()
    assert "Surname" not in repr(export)
    assert "19800102" not in repr(export)
    return export.readings


def essence(reading):
    return reading.well, reading.sample, reading.text, reading.value, reading.state


def mangled(content, chance):
    lines = content.splitlines(keepends=True)
    line, place = chance.randrange(len(lines)), chance.randrange(len(content))
    delimiter = max("\t;|", key=content.count) if any(mark in content for mark in "\t;|") else ","
    marks = [index for index, character in enumerate(content) if character == delimiter]
    mark = chance.randrange(len(marks) - 1)
    return chance.choice(
        [
            "".join(lines[:line] + lines[line + 1 :]),
            "".join(lines[: line + 1] + lines[line:]),
            "".join([*lines[:line], "\n", *lines[line:]]),
            "".join([*lines[:line], lines[line].rstrip("\r\n"), *lines[line + 1 :]]),
            content[: marks[mark]] + content[marks[mark] + 1 :],
            content[: marks[mark]] + re.sub(rf"^.[^{re.escape(delimiter)}\r\n]*", "", content[marks[mark] :]),
            content[: marks[mark]] + delimiter + content[marks[mark] :],
            content[:place] + chance.choice(JUNK) + content[place:],
            content[:place] + chance.choice(JUNK) + content[place + 1 :],
        ]
    )


@pytest.mark.parametrize("name", EXPORTS)
def test_a_truncated_export_gives_only_whole_readings(name):
    content = EXPORTS[name].encode()
    whole = {essence(reading): reading for reading in made.read(content).readings}
    cuts = {*random.Random(name).sample(range(len(content)), min(TRIALS, len(content))), *range(len(content))[-20:]}
    for cut in sorted(cuts):
        for reading in attempt(content[:cut]):
            assert essence(reading) in whole, content[:cut][-60:]
            if reading.value is not None:
                assert reading.channel in (whole[essence(reading)].channel, None, "Label1", "Label2"), content[:cut][
                    -60:
                ]


@pytest.mark.parametrize("name", EXPORTS)
def test_a_mangled_export_never_moves_a_value(name):
    content, chance = EXPORTS[name], random.Random(name)
    whole = {each.text: each for each in made.read(content).readings if each.value is not None}
    samples = {each.sample for each in whole.values()} - {None}
    survivors = 0
    for _ in range(TRIALS):
        damaged = mangled(content, chance)
        for reading in attempt(damaged):
            if (original := whole.get(reading.text)) and reading.value is not None:
                survivors += 1
                assert reading.well in (original.well, None), (reading, damaged)
                assert reading.sample == original.sample or reading.sample not in samples, (reading, damaged)
    assert survivors


@pytest.mark.parametrize("name", EXPORTS)
def test_heavy_damage_gives_no_traceback(name):
    chance = random.Random(name)
    for _ in range(TRIALS // 6):
        content = bytearray(EXPORTS[name].encode())
        for _ in range(chance.randrange(1, 12)):
            start, other = chance.randrange(len(content) + 1), chance.randrange(len(content) + 1)
            patch = chance.choice([content[other : other + 40], bytes([chance.randrange(1, 256)]), b""])
            content[start : start + chance.choice([0, 1, 30])] = patch
        with suppress(InputError):
            assert made.read(bytes(content)).readings
            assert recognise(made.source(bytes(content)))


@pytest.mark.parametrize("rows", [made.magellan(), made.icontrol(), made.skanit(), made.QUANTSTUDIO, made.CFX])
def test_a_damaged_workbook_never_moves_a_value(rows):
    content, chance = made.book(Results=rows), random.Random(len(rows))
    whole = {each.text: each.well for each in made.read(content).readings if each.value is not None}
    for _ in range(TRIALS // 15):
        line, place = chance.randrange(len(rows)), chance.randrange(len(content))
        shorter = made.book(Results=rows[:line] + rows[line + 1 :])
        for damaged in (shorter, content[:place], content[:place] + b"?" + content[place + 1 :]):
            assert all(whole.get(reading.text, reading.well) == reading.well for reading in attempt(damaged))
