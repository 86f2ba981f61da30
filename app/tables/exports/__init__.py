"""Frames as JSON rows and as files. A file is an iterator of bytes, made as it is consumed."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Literal

from app.tables.exports.frames import About, Parts, Sheet, json_rows, to_arrow
from app.tables.exports.json_stat import write_json_stat
from app.tables.exports.parquet import write_parquet
from app.tables.exports.rounding import in_whole_persons
from app.tables.exports.text import write_csv, write_excel_csv, write_json
from app.tables.exports.workbook import write_workbook

__all__ = [
    "FORMATS",
    "About",
    "FormatName",
    "Parts",
    "Sheet",
    "export",
    "format_named",
    "in_whole_persons",
    "json_rows",
    "to_arrow",
]

FormatName = Literal["json", "csv", "csv-excel", "csv-excel-comma", "xlsx", "parquet", "json-stat"]


@dataclass(frozen=True)
class Format:
    ending: str
    media_type: str
    write: Callable[[Parts, About], Iterator[bytes]]
    aliases: tuple[str, ...] = ()
    """Other names and media types that mean it."""


FORMATS: dict[FormatName, Format] = {
    "json": Format(".json", "application/json", write_json),
    "csv": Format(".csv", "text/csv", write_csv, ("application/csv",)),
    "csv-excel": Format(".csv", "text/csv", write_excel_csv, ("excel-csv",)),
    "csv-excel-comma": Format(".csv", "text/csv", partial(write_excel_csv, decimal_comma=True)),
    "xlsx": Format(
        ".xlsx",
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        write_workbook,
        ("excel",),
    ),
    "parquet": Format(
        ".parquet",
        "application/vnd.apache.parquet",
        write_parquet,
        ("application/x-parquet", "application/parquet"),
    ),
    "json-stat": Format(
        ".json-stat.json",
        "application/json-stat+json",
        write_json_stat,
        ("jsonstat", "json-stat2", "jsonstat2", "json-stat-2"),
    ),
}


def format_named(text: str) -> FormatName | None:
    """The format that a name or a media type stands for, in any letter case."""
    plain = text.strip().lower().replace("_", "-")
    return next((n for n, f in FORMATS.items() if plain in (n, f.media_type, *f.aliases)), None)


def export(name: FormatName, parts: Parts, about: About) -> Iterator[bytes]:
    """A file, piece by piece. What can be refused is refused by this call, before any piece."""
    # Some formats read the table twice, and most tables are one part.
    read = lru_cache(maxsize=1)(lambda number: parts[number]())
    read(0)
    pieces = FORMATS[name].write([partial(read, number) for number in range(len(parts))], about)
    return itertools.chain([next(pieces)], pieces)
