"""Tables as JSON-stat 2.0 datasets (https://json-stat.org/format/).

The table is read twice: once to learn the categories of its dimensions, once for its values.
Its value columns are the categories of one more dimension, `measure`, which varies fastest.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pydantic_core
from numpy.typing import NDArray

from app.faults import InputError, TooLarge
from app.tables.exports.frames import About, Parts, dimensions_of, slices

MEASURE = "measure"
_ROLES = {"time": "year", "geo": "region", "metric": MEASURE}
_MAX_POSITIONS = 2**53
# An age and the end of its group make one number: age * _ENDS + end, or + _OPEN.
_ENDS, _OPEN = 1000, 999


def write_json_stat(parts: Parts, about: About) -> Iterator[bytes]:
    """Values are a list where the table fills its cube in order, else an object by position."""
    cube = _Cube(parts)
    dimensions = {
        name: {"label": name, "category": {"index": labels, "label": {k: k for k in labels}}}
        for name, labels in cube.categories().items()
    }
    head = {
        "version": "2.0",
        "class": "dataset",
        "label": about.provenance.get("name") or about.title,
        "source": "Cohorta",
        **({"note": list(dict.fromkeys(about.notices))} if about.notices else {}),
        "extension": {"cohorta": about.provenance},
        "id": list(dimensions),
        "size": cube.shape,
        "role": {role: [name] for role, name in _ROLES.items() if name in dimensions},
        "dimension": dimensions,
    }
    opening, closing = (b"[", b"]") if cube.is_full else (b"{", b"}")
    yield pydantic_core.to_json(head)[:-1] + b',"value":' + opening
    separator = b""
    for frame in slices(parts):
        values = frame[cube.measures].to_numpy(dtype=float, na_value=np.nan).ravel()
        content: Any = values.tolist()
        if not cube.is_full:
            known = ~np.isnan(values)
            content = dict(
                zip(cube.positions(frame)[known].tolist(), values[known].tolist(), strict=True)
            )
        if content:
            yield separator + pydantic_core.to_json(content, inf_nan_mode="null")[1:-1]
            separator = b","
    yield closing + b"}"


class _Cube:
    """The categories of a table: text in the order of its appearance, numbers ascending."""

    def __init__(self, parts: Parts) -> None:
        self._seen: dict[str, dict[Any, int]] = {}
        self._texts: set[str] = set()
        rows, in_order = 0, True
        last: NDArray[np.float64] | None = None
        for number, frame in enumerate(slices(parts)):
            if number == 0:
                self._seen = {name: {} for name in dimensions_of(frame)}
                self._has_groups = {"age", "age_end"} <= set(frame.columns)
                described = {*self._seen, *(["age_end"] if self._has_groups else [])}
                self.measures = [name for name in frame.columns if name not in described]
            if frame.assign(**{MEASURE: 0}).duplicated([MEASURE, *described]).any():
                hint = "Ask for CSV, XLSX or Parquet."
                raise InputError("The table has several rows per cell.", hint=hint, field="format")
            ranks = np.column_stack([np.zeros(len(frame)), *self._learn(frame)])
            steps = np.diff(ranks if last is None else np.vstack([last, ranks]), axis=0)
            in_order &= bool((steps[np.arange(len(steps)), (steps != 0).argmax(axis=1)] > 0).all())
            rows, last = rows + len(frame), ranks[-1:]
        self._keys = {
            name: list(seen) if name in self._texts else sorted(seen)
            for name, seen in self._seen.items()
        }
        self.shape = [*map(len, self._keys.values()), len(self.measures)]
        self.is_full = in_order and rows == math.prod(self.shape[:-1])
        if math.prod(self.shape) > _MAX_POSITIONS:
            hint = "Ask for CSV or Parquet."
            raise TooLarge("The table spans too many cells for JSON-stat.", hint=hint)

    def categories(self) -> dict[str, list[str]]:
        labels = {name: [str(key) for key in keys] for name, keys in self._keys.items()}
        if self._has_groups:
            labels["age"] = [_age_group(*divmod(key, _ENDS)) for key in self._keys["age"]]
        return labels | {MEASURE: self.measures}

    def positions(self, frame: pd.DataFrame) -> NDArray[np.int64]:
        """Where each value of each row stands in the cube."""
        rows = np.zeros(len(frame), dtype=np.int64)
        for name, keys in self._keys.items():
            rows = rows * len(keys) + pd.Index(keys).get_indexer(pd.Index(self._key(frame, name)))
        return (rows[:, np.newaxis] * len(self.measures) + np.arange(len(self.measures))).ravel()

    def _learn(self, frame: pd.DataFrame) -> Iterator[NDArray[np.float64]]:
        """Note a frame's categories. Yields, per dimension, numbers that sort as they do."""
        for name, seen in self._seen.items():
            key = self._key(frame, name)
            codes, distinct = pd.factorize(key, use_na_sentinel=False)
            ranks = [seen.setdefault(label, len(seen)) for label in distinct.tolist()]
            if pd.api.types.is_numeric_dtype(key):
                yield key.to_numpy(dtype=float)
            else:
                self._texts.add(name)
                yield np.array(ranks, dtype=float)[codes]

    def _key(self, frame: pd.DataFrame, name: str) -> "pd.Series[Any]":
        if name == "age" and self._has_groups:
            return frame["age"] * _ENDS + frame["age_end"].fillna(_OPEN).astype(int)
        return frame[name]


def _age_group(first: int, last: int) -> str:
    return f"{first}+" if last == _OPEN else str(first) if last == first else f"{first}-{last}"
