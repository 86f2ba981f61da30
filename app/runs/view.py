"""A `Selection` resolved against a run's layout: which positions to take, and what to sum."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from app.faults import InputError, name_some, printable
from app.schemas.selection import Selection
from app.tables.arrays import Array, Axes, to_frame
from app.tables.layout import Layout

Positions = NDArray[np.intp]
_ALWAYS_KEPT = ("scenario", "year")


@dataclass(frozen=True)
class View:
    layout: Layout
    picked: dict[str, Positions]
    """The positions taken along each axis of the layout, in ascending order."""
    kept: frozenset[str]
    """The dimensions that are not summed over."""
    group_starts: Positions | None
    """Where each age group starts among the picked ages, if ages are grouped."""

    @property
    def axes(self) -> Axes:
        """The axes of what the view shows."""
        given = self.layout.axes
        labels = {d: [given[d][i] for i in self.picked[d]] if d in given else None for d in given}
        axes = Axes(labels)
        if self.group_starts is not None:
            axes = axes.replace(age=[axes["age"][i] for i in self.group_starts])
        return axes.keep(self.kept)

    @property
    def age_ends(self) -> list[int | None]:
        """The last age of each age shown."""
        ends = [self.layout.age_ends[i] for i in self.picked["age"]]
        if self.group_starts is None:
            return ends
        return [ends[i - 1] for i in (*self.group_starts[1:], len(ends))]

    @property
    def shows_age_groups(self) -> bool:
        ages = self.layout.axes["age"]
        is_grouped = self.group_starts is not None or ages[-1] - ages[0] >= len(ages)
        return "age" in self.kept and is_grouped

    @property
    def is_summed(self) -> bool:
        return self.group_starts is not None or not self.kept.issuperset(
            d for d in self.layout.axes if d in self.layout.axes
        )

    def frame(self, axes: Axes, columns: Mapping[str, NDArray[Any]]) -> pd.DataFrame:
        """Rows of a part of the view that has all its ages, with `age_end` if they are groups."""
        rows = to_frame(axes, columns)
        if self.shows_age_groups:
            after_age = (1,) * (len(axes.shape) - 1 - list(axes).index("age"))
            ends = np.array(self.age_ends, dtype=float).reshape(-1, *after_age)
            place = list(rows).index("age") + 1
            rows.insert(place, "age_end", np.broadcast_to(ends, axes.shape).ravel())
        return rows

    def reduce(self, array: Array) -> Array:
        """Pick and sum along the last four axes: region, nationality, sex and age."""
        array = self.reduce_cells(array).take(self.picked["region"], axis=-4)
        return array if "region" in self.kept else array.sum(axis=-4, keepdims=True)

    def reduce_cells(self, array: Array) -> Array:
        """Pick and sum along the last three axes: nationality, sex and age."""
        for axis, dimension in ((-3, "nationality"), (-2, "sex"), (-1, "age")):
            if len(self.picked[dimension]) < array.shape[axis]:
                array = array.take(self.picked[dimension], axis)
            if dimension not in self.kept:
                array = array.sum(axis, keepdims=True)
        if self.group_starts is not None:
            array = np.add.reduceat(array, self.group_starts, axis=-1)
        return array


def resolve(selection: Selection, layout: Layout) -> View:
    axes = layout.axes
    present = [dimension for dimension in axes if dimension in axes]
    picked = {d: _pick(d, getattr(selection, d), layout) for d in axes}
    if not selection.year and not selection.include_base:
        picked["year"] = picked["year"][1:]
    elif selection.include_base:
        picked["year"] = np.union1d(picked["year"], [0])
    by = choose(selection.by, list(dict.fromkeys([*_ALWAYS_KEPT, *present])), "by")
    kept = {*by, *_ALWAYS_KEPT}
    group_starts = None
    if selection.age_groups:
        kept.add("age")
        picked["age"], group_starts = _group(selection.age_groups, picked["age"], axes["age"])
    return View(layout, picked, frozenset(kept), group_starts)


def choose(terms: Sequence[str], known: Sequence[str], field: str) -> list[str]:
    """The known names that `terms` ask for, in the known order; all of them if none is named."""
    names = set(known)
    asked = [p for term in terms for p in ([term] if term in names else split_terms([term]))]
    for name in asked:
        if name not in names:
            raise _unknown(field, name, known)
    wanted = set(asked)
    return [name for name in known if not terms or name in wanted]


def _pick(dimension: str, terms: Sequence[str], layout: Layout) -> Positions:
    labels = layout.axes[dimension]
    if not terms:
        return np.arange(max(len(labels), 1))
    if dimension not in ("year", "age"):
        chosen = set(choose(terms, labels, dimension))
        return np.flatnonzero([label in chosen for label in labels])
    numbers = np.array(labels)
    wanted = np.zeros(len(numbers), dtype=bool)
    for term in split_terms(terms):
        match = re.fullmatch("([0-9]{1,4})(-([0-9]{1,4})?)?", term)
        if match is None:
            raise _unknown(dimension, term, labels)
        first = int(match[1])
        last = int(match[3]) if match[3] else np.inf if match[2] else first
        inside = (numbers >= first) & (numbers <= last)
        if not inside.any():
            raise _unknown(dimension, term, labels)
        if dimension == "age" and match[2]:
            _refuse_cut_groups(term, first, last, layout)
        wanted |= inside
    return np.flatnonzero(wanted)


def _refuse_cut_groups(term: str, first: int, last: float, layout: Layout) -> None:
    for start, end in zip(layout.axes["age"], layout.age_ends, strict=True):
        stop = np.inf if end is None else end
        if start < first <= stop or (end is not None and start <= last < end):
            message = f"The range {term} cuts through the age group that starts at {start}."
            raise InputError(message, hint="Ask for whole groups.", field="age", value=term)


def _group(
    terms: Sequence[str], picked: Positions, ages: Sequence[int]
) -> tuple[Positions, Positions]:
    """The picked ages that fall in a group, and where among them each group starts."""
    bounds = []
    for term in split_terms(terms):
        if not re.fullmatch("[0-9]{1,3}", term) or (int(term) > ages[0] and int(term) not in ages):
            raise _unknown("age_groups", term, ages)
        bounds.append(int(term))
    if bounds != sorted(set(bounds)):
        raise InputError("The ages must ascend.", field="age_groups", value=",".join(terms))
    groups = np.searchsorted(bounds, np.array(ages)[picked], side="right")
    picked, groups = picked[groups > 0], groups[groups > 0]
    if not len(picked):
        raise InputError("No age that `age` selects falls in a group.", field="age_groups")
    if np.any((np.diff(picked) > 1) & (np.diff(groups) == 0)):
        raise InputError("`age` leaves a gap inside a group.", field="age_groups")
    return picked, np.flatnonzero(np.diff(groups, prepend=0))


def split_terms(terms: Iterable[str]) -> list[str]:
    return [part.strip() for term in terms for part in term.split(",")]


def _unknown(field: str, value: str, known: Sequence[Any]) -> InputError:
    if len(known) > 20 and not isinstance(known[0], str):
        hint = f"It has {known[0]}, {known[1]} ... {known[-1]}."
    else:
        hint = f"It has: {name_some(known, most=20) or 'none'}."
    return InputError(
        f"The run has no {printable(value)!r} here.", hint=hint, field=field, value=value
    )
