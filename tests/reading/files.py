"""Small synthetic files in every format, and short ways to read them."""

import io
import json
from itertools import product

import pandas as pd
import pytest
import xlsxwriter

from app.faults import InputError
from app.tables.reading import ReadLimits, ReadOptions, read_file

LIMITS = ReadLimits(unpacked_bytes=10**8, rows=10**6, cells=10**7)


def read(content, kind=None, limits=LIMITS, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_file(content, "file", kind, ReadOptions(**options), limits)


def rows(content, kind=None, **options):
    """The table as its headings, then its rows in order, each as one text."""
    frame = read(content, kind, **options).table.frame
    heading, *lines = frame.to_csv(index=False, float_format="%.12g").splitlines()
    return [heading, *sorted(lines)]


def notices(content, kind=None, **options):
    return {notice.code: notice.message for notice in read(content, kind, **options).notices}


def refusal(content, kind=None, **options):
    with pytest.raises(InputError) as refused:
        read(content, kind, **options)
    return refused.value.faults[0]


def workbook(sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(table):
                sheet.write_row(number, 0, row)
    return file.getvalue()


def parquet(columns):
    return pd.DataFrame(columns).to_parquet(index=False)


def pcaxis(title, dimensions, data):
    def quoted(texts):
        return ",".join(f'"{text}"' for text in texts)

    *stub, heading = dimensions
    lines = [
        'CHARSET="ANSI";',
        'CODEPAGE="iso-8859-15";',
        f'TITLE="{title}";',
        f"STUB={quoted(stub)};",
        f'HEADING="{heading}";',
        *(f'VALUES("{name}")={quoted(labels)};' for name, labels in dimensions.items()),
        f"DATA=\n{data};",
    ]
    return "\n".join(lines)


def jsonstat(title, dimensions, value):
    def category(labels):
        codes = {str(i): label for i, label in enumerate(labels)}
        return {"index": {code: int(code) for code in reversed(codes)}, "label": codes}

    return json.dumps(
        {
            "version": "2.0",
            "class": "dataset",
            "label": title,
            "id": list(dimensions),
            "size": [len(labels) for labels in dimensions.values()],
            "dimension": {k: {"label": k, "category": category(v)} for k, v in dimensions.items()},
            "value": value,
        }
    )


# One small population, in each format.
DIMENSIONS = {
    "Jahr": ["2024"],
    "Kanton": ["Zürich", "Genève"],
    "Geschlecht": ["Mann", "Frau"],
    "Alter": ["0 Jahre", "1 Jahr und mehr"],
}
COUNTS = [1201, 34567, 1150, 35012.5, 610, 17000, 598, 18250]
TITLE = "Ständige Wohnbevölkerung"
TABLE = [
    [*DIMENSIONS, "Bevölkerung"],
    *([*cell, count] for cell, count in zip(product(*DIMENSIONS.values()), COUNTS, strict=True)),
]
COLUMNS = {heading: cells for heading, *cells in zip(*TABLE, strict=True)}
EXPECTED = [
    "year,region,sex,age,population",
    "2024,Genève,f,0,598",
    "2024,Genève,f,1,18250",
    "2024,Genève,m,0,610",
    "2024,Genève,m,1,17000",
    "2024,Zürich,f,0,1150",
    "2024,Zürich,f,1,35012.5",
    "2024,Zürich,m,0,1201",
    "2024,Zürich,m,1,34567",
]


def delimited(separator=";", number=str, table=TABLE):
    def cell(value):
        return value if isinstance(value, str) else number(value)

    return "".join(separator.join(map(cell, row)) + "\n" for row in table)


FORMATS = {
    "csv": delimited().encode(),
    "xlsx": workbook({"Daten": TABLE}),
    "px": pcaxis(TITLE, DIMENSIONS, " ".join(map(str, COUNTS))).encode("iso-8859-15"),
    "json-stat": jsonstat(TITLE, DIMENSIONS, COUNTS).encode(),
    "json": json.dumps({"columns": COLUMNS}).encode(),
    "parquet": parquet(COLUMNS),
}
