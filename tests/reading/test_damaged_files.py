"""Whatever a file holds, it is read or clearly refused."""

import io
import json
import re
import zipfile
from dataclasses import asdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.faults import Refusal
from tests.reading.files import FORMATS, delimited, read

PIECES = [b"", b'"', b";", b",", b"\n", b"\0", b"\xff", b"-", b"9" * 30, b"e999", b"[", b"<", b"="]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=3)),
    min_size=1,
    max_size=4,
)
HEADING_WORDS = """|Alter|age|age_end|sex|Jahr|Jahrgang|Region|Kanton|Zivilstand|Indikator|Total
Nationalität|Mann|Frau|2020|2021|0|1|deaths|population|Bestand am 1. Januar|fertility_rate|Wert
in %|Unbekannt|Zuzüge|Interkantonaler Zuzug|scenario|UNIT_MULT|x"""
CELL_WORDS = """|0|1|2|5|2020|1.1.2021|0-4|5+|9999999999|1e308|-1|1.234|2,5|...|f|m|Total|Schweiz
- Uri|>> Bezirk A|ZH|Ohne Angabe|davon A|Todesfall|ledig|\0"""
HEADINGS = st.sampled_from(re.split("[|\n]", HEADING_WORDS))
CELLS = st.sampled_from(re.split("[|\n]", CELL_WORDS))
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=3)
    ),
    max_leaves=4,
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "across": st.sampled_from(["region", "age", "sum", "year_of_birth", "year"]),
        "columns": st.dictionaries(
            st.sampled_from(["#1", "#2", "#3"]),
            st.sampled_from(["age", "age_end", "sum", "ignore", "value", "measure", "deaths"]),
            max_size=2,
        ),
        "select": st.dictionaries(HEADINGS, CELLS, max_size=1),
        "constants": st.dictionaries(st.sampled_from(["year", "age", "region"]), CELLS, max_size=1),
        "header_rows": st.lists(st.integers(1, 3), max_size=2),
        "canton_codes": st.booleans(),
    },
)


def damaged(content, edits):
    for place, removed, inserted in edits:
        at = int(place * len(content))
        content = content[:at] + inserted + content[at + removed :]
    return content


def assert_read_or_refused(content, kind=None, **options):
    try:
        reading = read(content, kind, **options)
    except Refusal as refusal:
        assert refusal.status in (413, 422)
        assert all(fault.message and fault.table for fault in refusal.faults)
        said = [asdict(fault) for fault in refusal.faults]
    else:
        assert len(reading.table) > 0
        said = [reading.account, [asdict(notice) for notice in reading.notices]]
        assert "\\u0000" not in json.dumps(said)
    json.dumps(said, allow_nan=False, ensure_ascii=False).encode()


@pytest.mark.parametrize("name", FORMATS)
@given(edits=EDITS, kept=st.just(1) | st.floats(0, 1))
@settings(max_examples=80)
def test_damaged_bytes(name, edits, kept):
    content = damaged(FORMATS[name], edits)
    assert_read_or_refused(content[: int(kept * len(content))])


@given(part=st.sampled_from(["sheet1.xml", "sharedStrings", "workbook.xml", "styles"]), edits=EDITS)
@settings(max_examples=100)
def test_a_sound_archive_of_damaged_sheets(part, edits):
    source, file = zipfile.ZipFile(io.BytesIO(FORMATS["xlsx"])), io.BytesIO()
    with zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            target.writestr(name, damaged(source.read(name), edits if part in name else []))
    assert_read_or_refused(file.getvalue())


@pytest.mark.parametrize("name", ["json", "json-stat"])
@given(data=st.data(), replacement=JSON)
@settings(max_examples=100)
def test_sound_json_with_a_wrong_part(name, data, replacement):
    document = part = json.loads(FORMATS[name])
    while True:
        key = data.draw(st.sampled_from(list(part) if isinstance(part, dict) else range(len(part))))
        if not isinstance(part[key], dict | list) or data.draw(st.integers(0, 3)) == 0:
            break
        part = part[key]
    part[key] = replacement
    assert_read_or_refused(json.dumps(document))


@given(
    headings=st.lists(st.lists(HEADINGS, min_size=2, max_size=4), min_size=1, max_size=2),
    body=st.lists(st.lists(CELLS, min_size=4, max_size=4), max_size=5),
    kind=st.sampled_from([None, "population", "births"]),
    options=st.just({}) | OPTIONS,
)
@settings(max_examples=400)
def test_known_words_in_any_disorder(headings, body, kind, options):
    table = [*headings, *(row[: len(headings[-1])] for row in body)]
    assert_read_or_refused(delimited(table=table), kind, **options)
