"""Files that hold or declare too much are refused before the memory is taken."""

import io
import json
import tracemalloc
import zipfile
from dataclasses import replace

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from app.faults import TooLarge
from tests.reading.files import EXPECTED, FORMATS, LIMITS, pcaxis, read, refusal, rows


def edited_workbook(part, old, new):
    source, file = zipfile.ZipFile(io.BytesIO(FORMATS["xlsx"])), io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            xml = source.read(name)
            assert part not in name or old in xml
            target.writestr(name, xml.replace(old, new, 1) if part in name else xml)
    return file.getvalue()


def with_row(row):
    return edited_workbook("sheet1.xml", b"</sheetData>", row + b"</sheetData>")


def parquet_of(column):
    file = io.BytesIO()
    pq.write_table(pa.table({"region": column}), file, compression="zstd")
    return file.getvalue()


MANY = [str(number) for number in range(1000)]
BOMBS = {
    "a far cell": lambda: with_row(b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'),
    "a far row": lambda: with_row(b'<row r="900000000"><c><v>1</v></c></row>'),
    "padding": lambda: with_row(b" " * 6_000_000),
    "one long text in many cells": lambda: edited_workbook(
        "sharedStrings", b">2024<", b">" + b"x" * 1_000_000 + b"<"
    ),
    "parquet rows": lambda: parquet_of(pa.nulls(2_000_000, pa.int8())),
    "parquet texts": lambda: parquet_of(
        pa.DictionaryArray.from_arrays([0] * 10_000, ["x" * 100_000])
    ),
    "px": lambda: pcaxis("Bevölkerung", dict.fromkeys("abcd", MANY), "1"),
    "json-stat": lambda: json.dumps(
        {"id": list("abcd"), "size": [1000] * 4, "dimension": {}, "value": {}}
    ),
    "json rows": lambda: json.dumps([{f"k{i}": 1} for i in range(4000)]),
    "one long row": lambda: "age,deaths\n" + "0,1\n" * 2000 + "," * 10_000,
    "columns": lambda: "," * 20_000 + "\n",
}


@pytest.mark.parametrize("name", BOMBS)
def test_a_small_file_that_declares_much_is_refused_in_little_memory(name):
    content = BOMBS[name]()
    tracemalloc.start()
    try:
        with pytest.raises(TooLarge):
            read(content, limits=replace(LIMITS, unpacked_bytes=5_000_000))
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_obeys_the_limits_on_rows_and_cells(name):
    assert len(read(FORMATS[name], limits=replace(LIMITS, rows=8)).table) == 8
    for limit, setting in (({"rows": 7}, "TABLE_ROWS"), ({"cells": 7}, "TABLE_CELLS")):
        with pytest.raises(TooLarge, match=f"COHORTA_MAX_{setting}"):
            read(FORMATS[name], limits=replace(LIMITS, **limit))


def test_one_long_row_cannot_pad_a_small_file_to_a_large_one():
    assert "far fewer" in refusal("age,deaths\n" + "0,1\n" * 2000 + "," * 4000).message


def test_labels_across_count_as_rows():
    with pytest.raises(TooLarge):
        read("Jahr;0;1;2;3\n2020;1;1;1;1\n", "deaths", limits=replace(LIMITS, rows=3))


def test_formatting_and_declarations_alone_take_no_room():
    assert rows(with_row(b'<row r="1048576"><c r="XFD1048576" s="0"/></row>')) == EXPECTED
    declared = edited_workbook("sharedStrings", b'uniqueCount="', b'uniqueCount="99999999999')
    assert rows(declared) == EXPECTED
