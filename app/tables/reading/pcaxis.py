"""PC-Axis (.px) cubes, read in their main language."""

import math
import re
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.tables.reading.context import Context
from app.tables.reading.numbers import read_numbers
from app.tables.reading.periods import day_in
from app.tables.reading.records import Field, Records, cube
from app.tables.reading.vocabulary import is_total, mentions, role_named

_KEYWORD = re.compile(rb"\s*[A-Z][A-Z-]+(\[[\w-]+\])?\s*=")
_DATA = re.compile(rb"[;\r\n][ \t]{0,20}DATA\s{0,20}=")
_STATEMENT = re.compile(r'(?:"[^"]*+"|[^;"])++')
_PARTS = re.compile(r'\s*+([A-Z0-9-]++)\s*+(?:\(\s*"([^"]*+)"\s*\))?\s*=(.*)', re.DOTALL)
_DESCRIBING = ("TITLE", "DESCRIPTION", "CONTENTS", "UNITS", "REFPERIOD")
_HINT = "Download the file again, or save it as CSV."


def is_pcaxis(text: bytes) -> bool:
    return bool(_KEYWORD.match(text[:1000]))


def read_pcaxis(text: bytes, context: Context) -> Records:
    context.account["format"] = "px"
    data = _DATA.search(text)
    if data is None:
        raise context.error("The PC-Axis file has no DATA.", _HINT)
    keywords = _keywords(text[: data.start()].decode())
    if any(keyword == "KEYS" for keyword, _ in keywords):
        raise context.error("PC-Axis files with KEYS are not read.", "Save the table as CSV.")
    fields = []
    for heading in [*keywords.get(("STUB", ""), []), *keywords.get(("HEADING", ""), [])]:
        labels, codes = keywords.get(("VALUES", heading)), keywords.get(("CODES", heading), [])
        if not labels:
            raise context.error(f"The PC-Axis file has no VALUES for {heading}.", _HINT)
        identifiers = codes if len(codes) == len(labels) else []
        # The value that stands for a variable which is left out is its total.
        whole = keywords.get(("ELIMINATION", heading), [None])[0]
        if whole in labels and role_named(heading) in (None, "sum") and not is_total(str(whole)):
            pairs = zip(labels, identifiers or labels, strict=True)
            identifiers = ["_T" if label == whole else code for label, code in pairs]
        fields.append(Field(heading, np.zeros(0, np.int32), labels, identifiers=identifiers))
    size = check_cube([len(field.labels) for field in fields], context)
    numbers, end, _ = text[data.end() :].rpartition(b";")
    cells = pc.ascii_split_whitespace(pa.array([re.sub(rb'[",;]', b" ", numbers).decode()])).values
    cells = cells.filter(pc.not_equal(cells, ""))
    if len(cells) != size or not end:
        message = f"The PC-Axis file declares {size:,} values, but has {len(cells):,}"
        raise context.error(f"{message}." if end else "The PC-Axis file is cut short.", _HINT)
    # The format reserves the dash for an exact zero, and dots for what is missing.
    cells = pc.if_else(pc.equal(cells, "-"), "0", cells)
    positions = np.arange(size)
    (values,) = read_numbers([("DATA", cells)], positions + 1, context, expect_decimals=True)
    described = (keywords.get((keyword, ""), []) for keyword in _DESCRIBING)
    notes = "".join(keywords.get(("NOTE", ""), [])).split("#")
    days = [note for note in notes if mentions("dated", note) and day_in(note)]
    return cube(fields, positions, values, [*chain(*described), *days])


def check_cube(sizes: list[int], context: Context) -> int:
    """The number of cells that a cube declares. Each is a row while it is read."""
    if not 0 < len(sizes) <= 30:
        raise context.error(f"The file declares {len(sizes):,} dimensions.", "It can have 1 to 30.")
    size = math.prod(sizes)
    context.check_size(size, size)
    return size


def _keywords(header: str) -> dict[tuple[str, str], list[str]]:
    """The texts of each keyword and variable. Those of further languages do not match."""
    keywords = {}
    for statement in _STATEMENT.findall(header):
        if parts := _PARTS.match(statement):
            texts = [""]
            for text, comma in re.findall(r'"([^"]*)"|(,)', parts[3]):
                texts += [""] if comma else []
                texts[-1] += text
            keywords[parts[1], (parts[2] or "").strip()] = [text.strip() for text in texts]
    return keywords
