"""Choose the sheets of a workbook, and stack those that continue one another."""

from dataclasses import replace

import numpy as np

from app.faults import InputError, Refusal, name_some
from app.tables.reading.context import Context
from app.tables.reading.grid import Body, find_body, no_table
from app.tables.reading.periods import split_off_year, years_in
from app.tables.reading.records import Field, Records
from app.tables.reading.roles import SHEET, role_by_labels, with_roles
from app.tables.reading.titles import labels_in, with_title_labels, year_in
from app.tables.reading.unfolding import unfold
from app.tables.reading.vocabulary import is_word, measure_named, role_named
from app.tables.reading.workbook import Workbook

_MOST_SHEETS = 500
_LAST_SHEET_OF_EXPORT = "Provenance"


def read_workbook(content: bytes, context: Context) -> Records:
    book = Workbook(content, context)
    given = context.option("sheet")
    if given is not None:
        wanted = given if isinstance(given, list) else [given]
        names = list(dict.fromkeys(map(book.name_of, wanted)))
    else:
        names = book.visible[:1] if book.names[-1:] == [_LAST_SHEET_OF_EXPORT] else book.visible
    if len(names) > _MOST_SHEETS:
        raise context.error(f"The workbook has {len(names):,} sheets.", "Give options.sheet.")
    found = {name: find_body(book.grid(name), context) for name in names}
    bodies = {name: body for name, body in found.items() if body}
    if given is None and len(bodies) > 1:
        bodies = {name: body for name, body in bodies.items() if _is_table(body)} or bodies
        bodies = {
            name: body for name, body in bodies.items() if not is_word("guide", name)
        } or bodies
    if not bodies or (given is not None and len(bodies) < len(names)):
        raise no_table(context)
    context.account["sheets"] = list(bodies)
    if left := [name for name in book.names if name not in bodies and given is None]:
        context.notice("sheets_left_out", f"These sheets were not read: {name_some(left)}.")
    sheets = _sheet_field(list(bodies), context)
    if sheets.role == "year":
        dated = map(_with_first_day, sheets.labels, bodies.values())
        sheets = replace(sheets, labels=list(dated))
    if len(bodies) > 1 and sheets.role is None and _differ_by_labels(list(bodies.values())):
        sheets = replace(sheets, role="ignore")
    if len(bodies) > 1 and sheets.role is None and given is None:
        raise _choose(bodies, "The workbook has several tables", context)
    parts = [_read_sheet(name, body, len(book.names) > 1, context) for name, body in bodies.items()]
    if sheets.role == "ignore":
        parts = [with_title_labels(part, context) for part in parts]
    if len(parts) == 1 and not context.use_of(SHEET):
        role = str(sheets.role)
        is_label = role in ("year", "sex") and not parts[0].is_tidy
        if not is_label or parts[0].field(role) or role in context.options.constants:
            return parts[0]
    return _stacked(parts, sheets, bodies, context)


def _is_table(body: Body) -> bool:
    """A sheet of notes has no dimension among its headings, and no label across."""
    texts = [level for column in body.columns for level in column.path]
    is_large = len(body.lines) * len(body.columns) > 30 and len(body.columns) > 2
    return is_large or any(
        role_named(text) not in (None, "ignore", "single") and not is_word("note", text)
        for text in texts
    )


def _with_first_day(year: str, body: Body) -> str:
    """The date in a sheet's title, if that is 1 January; the name may be either year."""
    date = year_in(body.titles)
    is_near = date and date.day == "01-01" and years_in(year) <= {date.number - 1, date.number}
    return f"1.1.{date}" if is_near else year


def _differ_by_labels(bodies: list[Body]) -> bool:
    """Whether sheets have the same titles, but for labels such as `Sex: Males`."""
    rests = {tuple(title for title in body.titles if not labels_in(title)) for body in bodies}
    return len(rests) == 1 and len({tuple(body.titles) for body in bodies}) == len(bodies)


def _sheet_field(names: list[str], context: Context) -> Field:
    """The sheets' names as labels, with the dimension that they evidently are."""
    field = Field(SHEET, np.arange(len(names)), names)
    years = [split_off_year(name) for name in names]
    role = context.use_of(SHEET)
    if (
        role in (None, "year")
        and all(year for year, _ in years)
        and len({w for _, w in years}) == 1
    ):
        return replace(field, labels=[year for year, _ in years], role="year")
    shown = role_by_labels(field, Records([], {}, field.codes), has_no_heading=True)
    return replace(field, role=role or (None if shown == "measure" else shown))


def _read_sheet(name: str, body: Body, is_one_of_several: bool, context: Context) -> Records:
    body.report(context)
    try:
        titled = replace(body, titles=[*body.titles, name]) if measure_named(name) else body
        return with_roles(unfold(titled, context), context)
    except Refusal as refusal:
        if is_one_of_several:
            table = f"{context.name}, sheet {name}"
            refusal.faults = [replace(fault, table=table) for fault in refusal.faults]
        raise


def _stacked(
    parts: list[Records], sheets: Field, bodies: dict[str, Body], context: Context
) -> Records:
    def keys(records: Records) -> list[str]:
        return [field.role or field.heading for field in records.fields]

    first = parts[0]
    if any((keys(part), set(part.values)) != (keys(first), set(first.values)) for part in parts):
        raise _choose(bodies, "The sheets do not have the same columns", context)
    if len({frozenset(part.scales) for part in parts}) > 1:
        raise _choose(bodies, "The sheets do not have the same units", context)
    sizes = [len(part) for part in parts]
    context.check_shape(sum(sizes), len(first.fields) + len(first.values))
    fields = [replace(sheets, codes=np.repeat(sheets.codes, sizes))]
    for same in zip(*(part.fields for part in parts), strict=True):
        offsets = np.cumsum([0, *(len(field.labels) for field in same)])
        codes = np.concatenate(
            [field.codes + offset for field, offset in zip(same, offsets, strict=False)]
        )
        labels = [label for field in same for label in field.labels]
        fields.append(replace(same[0], codes=codes).relabelled(labels))
    values = {name: np.concatenate([part.values[name] for part in parts]) for name in first.values}
    titles = list(dict.fromkeys(title for part in parts for title in part.titles))
    lines = np.concatenate([part.lines for part in parts])
    return replace(first, fields=fields, values=values, lines=lines, titles=titles)


def _choose(bodies: dict[str, Body], cause: str, context: Context) -> InputError:
    hint = (
        "Name one in options.sheet. To stack them, say what their names are, as in "
        'options.columns {"sheet": "region"}.'
    )
    return context.error(f"{cause}: {name_some(bodies, 30)}.", hint, field="options.sheet")
