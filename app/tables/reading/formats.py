"""Tell a file's format by its content, and read it into records."""

import re
from typing import Any, get_args

import pydantic_core

from app.tables.reading.columnar import read_json_rows, read_parquet
from app.tables.reading.context import Context
from app.tables.reading.delimited import read_delimited
from app.tables.reading.grid import find_body, no_table
from app.tables.reading.jsonstat import jsonstat_dataset, read_jsonstat
from app.tables.reading.pcaxis import is_pcaxis, read_pcaxis
from app.tables.reading.records import Records
from app.tables.reading.sheets import read_workbook
from app.tables.reading.text import to_utf8
from app.tables.reading.unfolding import unfold
from app.tables.table import AgeDefinition

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "compressed with gzip",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
_HINT = (
    "Cohorta reads CSV, TSV, XLSX, PC-Axis, JSON-stat, JSON and Parquet. Save it as one of them."
)
# A fence or a comment before it makes JSON invalid, but no CSV.
_JSON = re.compile(rb'\s*((```|//).*\s+)?(\{\s*["}/]|\[\s*[\[{\]])')
_MARKUP = re.compile(rb"\s*<(\?xml|!doctype|html)", re.IGNORECASE)


def read_records(content: bytes, context: Context) -> Records:
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, context)
    if content.startswith(b"PAR1"):
        return unfold(read_parquet(content, context), context)
    for signature, what in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise context.error(f"The file is {what}.", _HINT)
    text = to_utf8(content, context)
    if not text or text.isspace():
        raise context.error("The file is empty.", "Upload a table with headings and rows.")
    if text.count(b"\0", 0, 1000) > 10 or _MARKUP.match(text):
        raise context.error("The file is not a table of text.", _HINT)
    if _JSON.match(text[:1000]):
        return _read_json(text, context)
    if is_pcaxis(text):
        return read_pcaxis(text, context)
    body = find_body(read_delimited(text, context), context)
    if body is None:
        raise no_table(context)
    body.report(context)
    return unfold(body, context)


def _read_json(text: bytes, context: Context) -> Records:
    context.check_size(cells=text.count(b",") // 2)
    try:
        document: Any = pydantic_core.from_json(text)
    except ValueError as error:
        raise context.error(f"The file is not valid JSON: {error}.", "Mend it there.") from None
    if dataset := jsonstat_dataset(document):
        return read_jsonstat(dataset, context)
    stated = document.get("age_definition") if isinstance(document, dict) else None
    if stated is not None:
        if stated not in get_args(AgeDefinition) or context.options.age_definition not in (
            None,
            stated,
        ):
            hint = "It must be reached, start or event, and agree with options.age_definition."
            raise context.error("The file's age_definition cannot be used.", hint, value=stated)
        context.options = context.options.model_copy(update={"age_definition": stated})
    return unfold(read_json_rows(document, context), context)
