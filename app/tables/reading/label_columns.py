"""The columns of labels in a table's body."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.tables.reading.context import Context
from app.tables.reading.grid import SECTION, GridColumn
from app.tables.reading.header_rows import kind_of_label
from app.tables.reading.records import KEY_ROLES, Field, Mask, Records
from app.tables.reading.vocabulary import is_total
from app.tables.reading.workbook import cell_text

_MOST_LABELS = 3000
_SDMX_CODE = re.compile(r"[A-Z][A-Z0-9_]*")
_SDMX_PAIR = re.compile(r"([A-Z][A-Z0-9_]*): (.+)")
# What Cohorta's own CSV puts before a label that a spreadsheet would run as a formula.
_FORMULA_GUARD = re.compile(r"^'(?='*\s*[-=+@])")
# What keeps a spreadsheet from taking 5-9 for a date.
_AS_TEXT = re.compile(r'^="([\d +-]+)"$')


def sdmx_texts(columns: Sequence[GridColumn]) -> dict[int, GridColumn]:
    """SDMX-CSV with labels follows each column of codes with one of texts. By the codes' number."""
    if not any(column.heading == "STRUCTURE_NAME" for column in columns[:4]):
        return {}
    rest = [c for c in columns if not c.heading.startswith("STRUCTURE") and c.heading != "ACTION"]
    pairs = list(zip(rest[::2], rest[1::2], strict=False))
    if not all(_SDMX_CODE.fullmatch(codes.heading) for codes, _ in pairs):
        return {}
    return {codes.number: texts for codes, texts in pairs}


def field_of(column: GridColumn, role: str | None, context: Context) -> Field:
    encoded = pc.dictionary_encode(_whole(column.cells), null_encoding="encode")
    labels = [cell_text(label) for label in encoded.dictionary.to_pylist()]
    if context.account["format"] == "csv":
        labels = [_AS_TEXT.sub(r"\1", _FORMULA_GUARD.sub("", label)) for label in labels]
    field = Field(column.heading, np.asarray(encoded.indices), labels, role)
    if pair := _SDMX_PAIR.fullmatch(column.heading):
        parts = [label.partition(": ") for label in labels]
        texts, codes = [part[2] or part[0] for part in parts], [part[0] for part in parts]
        return Field(pair[2], field.codes, texts, role, pair[1], codes)
    return field


def _whole(cells: Any) -> Any:
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def paired(codes: Field, texts: Field) -> Field:
    """A column of codes and the column of their texts, as one."""
    text_of = np.zeros(len(codes.labels), dtype=np.intp)
    text_of[codes.codes] = texts.codes
    labels = [
        texts.labels[i] or code for i, code in zip(text_of.tolist(), codes.labels, strict=True)
    ]
    heading = codes.heading if texts.heading.startswith("#") else texts.heading
    return Field(
        heading, codes.codes, labels, codes.role or texts.role, codes.heading, codes.labels
    )


def with_pairs_joined(records: Records) -> Records:
    """STAT-TAB's workbooks give each dimension as a code and a text, and head neither."""
    fields = list(records.fields)
    unheaded = [field for field in fields if field.heading.startswith("#")]
    pairs = list(zip(unheaded[::2], unheaded[1::2], strict=False))
    if not pairs or len(unheaded) % 2 or any(codes.role and texts.role for codes, texts in pairs):
        return records
    for codes, texts in pairs:
        if not len(codes.labels) == len(texts.labels) == records.count_cells([codes, texts]):
            return records
        code, text = codes.labels[0], texts.labels[0]
        if len(code) > 2 and kind_of_label(code) in {"sex", "nationality"} - {kind_of_label(text)}:
            return records
    joined = [replace(paired(codes, texts), identifier=texts.heading) for codes, texts in pairs]
    return replace(records, fields=[*joined, *records.others(*unheaded)])


def with_outline_split(records: Records) -> Records:
    """A pivot table lists `Männer`, with their total, and then their ages in the same column."""
    if records.is_tidy or len(records.fields) != 1 or len(records.fields[0].labels) > _MOST_LABELS:
        return records
    (field,) = records.fields
    kinds = ["total" if is_total(label) else kind_of_label(label) for label in field.labels]
    counts = np.bincount(field.codes)
    repeated = {kind for kind, count in zip(kinds, counts, strict=True) if count > 1}
    if len(repeated) != 1 or not repeated <= {"age", "sex", "nationality"}:
        return records
    is_outer = np.array([kind not in repeated for kind in kinds])[field.codes]
    if not is_outer[0] or is_outer.sum() < 2:
        return records
    heads = np.maximum.accumulate(np.where(is_outer, np.arange(len(records)), 0))
    role = "region" if field.role == "region" else None
    outer = Field(SECTION, field.codes[heads], field.labels, role)
    codes = np.where(is_outer, len(field.labels), field.codes)
    inner = Field(field.heading, codes, [*field.labels, "Total"], repeated.pop())
    return replace(records, fields=[outer, inner]).take(np.arange(len(records)))


def with_blanks_filled(records: Records, context: Context) -> Records:
    """A blank label repeats the one above it, or is part of the `Total` that its row has.

    Labels count as left blank when repeated only in a column that never spells a repeat out.
    """
    if not any("" in field.labels and field.role != "ignore" for field in records.fields):
        return records
    records = _with_blank_totals(records, context)
    totals = [_total_rows(field) for field in records.fields]
    in_total = np.logical_or.reduce(totals)
    after_total = np.zeros(len(records), dtype=bool)
    starts_group = np.zeros(len(records), dtype=bool)
    fields = []
    for field, is_total_here in zip(records.fields, totals, strict=True):
        blank = field.where(lambda label: not label)
        if blank.any() and field.role not in ("ignore", "age_end"):
            repeats = (field.codes[1:] == field.codes[:-1]) & ~(blank | starts_group)[1:]
            is_blank_often = (blank & ~in_total).any() or (blank & ~after_total).sum() > 1
            is_sparse = is_blank_often and not blank[0] and not repeats.any()
            codes, labels = field.codes.copy(), [*field.labels, "Total"]
            if is_sparse and (field.role or field.heading.startswith("#") or blank.mean() >= 0.5):
                codes = codes[np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))]
                codes[blank & after_total] = len(labels) - 1
                starts_group |= ~blank
                if field.role in KEY_ROLES:
                    message = f"Blank labels of {field.heading} were taken from the row above."
                    context.notice("labels_filled", message)
            else:
                codes[blank & in_total] = len(labels) - 1
            identifiers = [*field.identifiers, ""] if field.identifiers else ()
            field = replace(field, codes=codes, labels=labels, identifiers=identifiers)
        fields.append(field.take(np.arange(len(records))))
        after_total |= is_total_here
    return replace(records, fields=fields)


def _with_blank_totals(records: Records, context: Context) -> Records:
    """Totals that have no label: the last row, and a district's row in the column of communes."""
    fields = [field for field in records.fields if field.role in KEY_ROLES]
    if records.is_tidy or not fields or len(records) < 3:
        return records
    blanks = [field.where(lambda label: not label) for field in fields]
    is_sum = np.zeros(len(records), dtype=bool)
    is_sum[-1] = not any(field.labels[field.codes[-1]] for field in records.fields) and any(
        blank.sum() == 1 for blank in blanks
    )
    if is_sum[-1]:
        context.unlabelled_total = int(records.lines[-1])
    wider = None
    for field, blank in zip(fields, blanks, strict=True):
        totals = is_sum
        if field.role == "region" and wider is not None:
            starts = wider.where(bool) & (np.diff(wider.codes, prepend=-1) != 0)
            is_finer = len(field.labels) > len(wider.labels) and not (blank & ~starts).any()
            totals = totals | (blank & is_finer)
        wider = field if field.role == "region" else wider
        if totals.any() and not field.identifiers:
            codes = np.where(totals, len(field.labels), field.codes)
            marked = replace(field, codes=codes, labels=[*field.labels, "Total"])
            marked = marked.relabelled(marked.labels).take(np.arange(len(records)))
            records = replace(records, fields=[marked if f is field else f for f in records.fields])
    return records


def _total_rows(field: Field) -> Mask:
    """A dimension that is all total makes no row a total."""
    has_parts = any(label and not is_total(label) for label in field.labels)
    return field.where(is_total) & has_parts
