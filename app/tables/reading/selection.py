"""Apply the options that rename, keep and leave out labels."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from app.faults import InputError, name_some
from app.tables.reading.context import Context
from app.tables.reading.labels import meaning
from app.tables.reading.records import Field, Records
from app.tables.reading.regions import prefixed_level, without_prefix
from app.tables.reading.vocabulary import canton_code, folded, measure_named


def selected(records: Records, context: Context) -> Records:
    for key, renames in context.option("labels").items():
        records = _renamed(records, key, renames, context)
    for option in ("select", "exclude"):
        for key, given in context.option(option).items():
            wanted = [str(label) for label in (given if isinstance(given, list) else [given])]
            if key == "measure" and not records.field("measure"):
                records = _with_values(records, wanted, option, context)
                continue
            field, positions = _find(records, key, wanted, option, context)
            chosen = np.isin(field.codes, [i for matches in positions for i in matches])
            records = records.take(chosen if option == "select" else ~chosen)
    if not len(records) or not records.values:
        raise context.error("Nothing is left.", "Widen options.select or options.exclude.")
    return records


def _renamed(records: Records, key: str, renames: dict[str, Any], context: Context) -> Records:
    field, positions = _find(records, key, list(renames), "labels", context, by_meaning=False)
    labels = list(field.labels)
    for matches, label in zip(positions, renames.values(), strict=True):
        for position in matches:
            labels[position] = str(label)
    renamed = field.relabelled(labels)
    if len(renamed.labels) == len(labels):
        return records.swap(field, renamed)
    # The old labels keep the merged cells apart, until these are added up.
    old = [f"former {position}" for position in range(len(labels))]
    return records.swap(
        field, renamed, Field(f"labels of {field.heading}", field.codes, old, "sum")
    )


def _with_values(records: Records, wanted: list[str], option: str, context: Context) -> Records:
    names = [measure_named(text) or text for text in wanted]
    if absent := [name for name in names if name not in records.values]:
        raise _no_label("measure", absent[0], records.values, option, context)
    values = {k: v for k, v in records.values.items() if (k in names) == (option == "select")}
    return replace(records, values=values)


def _find(
    records: Records,
    key: str,
    wanted: list[str],
    option: str,
    context: Context,
    *,
    by_meaning: bool = True,
) -> tuple[Field, list[list[int]]]:
    """The field that a key names, and the positions of the labels that each wanted one matches."""
    named = [f for f in records.fields if folded(key) in map(folded, (f.heading, f.identifier))]
    fields = named or [field for field in records.fields if field.role == key]
    if not fields:
        hint = f"The columns of labels are {name_some((f.heading for f in records.fields), 30)}."
        raise context.error(f"The file has no labels under {key}.", hint, field=f"options.{option}")
    for field in fields:
        index: dict[object, list[int]] = {}
        for position in range(len(field.labels)):
            texts = field.spellings(position)
            for form in {
                *map(folded, texts),
                *(_forms(texts[0], field.role) if by_meaning else ()),
            }:
                index.setdefault(form, []).append(position)
        found = [next((index[f] for f in _forms(x, field.role) if f in index), []) for x in wanted]
        if all(found):
            return field, found
    raise _no_label(key, wanted[found.index([])], field.labels, option, context)


def _forms(label: str, role: str | None) -> Iterator[object]:
    """All that a label may be called, the most literal first."""
    yield folded(label)
    if role == "measure" and (measure := measure_named(label)):
        yield "measure", measure
    if role == "region":
        name = without_prefix(label)
        yield folded(name)
        if prefixed_level(label) in (None, "canton") and (code := canton_code(name)):
            yield "canton", code
    if (meant := meaning(label, role)) is not None:
        yield "meaning", meant[0] if role == "year" and isinstance(meant, tuple) else meant


def _no_label(
    key: str, label: str, labels: Iterable[str], option: str, context: Context
) -> InputError:
    hint = f"Its labels are {name_some(labels, 30)}."
    return context.error(
        f"{key} has no label {label}.", hint, field=f"options.{option}", value=label
    )
