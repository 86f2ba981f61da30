"""Read any part of a stored result, or any sum over it, a band of years at a time."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from app.runs.view import Positions, View, choose, resolve
from app.schemas.selection import Selection
from app.storage import Store
from app.storage.models import TOTALLED_COUNTS, RunRecord
from app.storage.results import Box
from app.tables.arrays import Array, Axes
from app.tables.layout import Layout
from app.tables.parquet import decode_arrays

_KNOWN = "known cells"
_FEW_ROWS, _FEW_REGIONS = 40_000, 3
_WIDE = 16


@dataclass(frozen=True)
class Block:
    """Counts on the axes (scenario, year, region, nationality, sex, age).

    NaN is unknown. Where the layout has unknown cells, a sum covers the known ones, and
    `complete` says whether those are all.
    """

    axes: Axes
    counts: dict[str, Array]
    complete: Array | None = None


class ResultReader:
    """One selection of a run that has succeeded. Without `counts`, all are read."""

    def __init__(
        self, store: Store, run: RunRecord, selection: Selection, counts: Sequence[str] = ()
    ) -> None:
        self.store = store
        self.run = run
        self.layout = Layout.from_json(run.layout)
        self.view: View = resolve(selection, self.layout)
        self.counts = choose(counts, self.layout.counts, "counts")
        self.axes = self.view.axes

    def blocks(self, *, wide: bool = False) -> list[Callable[[], Block]]:
        """The parts of the selection in the order of its rows. Each is read when it is called.

        `wide` blocks have more regions, for a caller that sums their cells before it makes rows.
        """
        if self._totals_suffice():
            return [self._read_totals]
        return [partial(self._read, boxes) for boxes in self._parts(_WIDE if wide else 1)]

    def whole(self) -> Block:
        """The selection as one block. The caller sees to it that this fits in memory."""
        if self._totals_suffice():
            return self._read_totals()
        parts = self._parts()
        chunks = self._chunks([box for boxes in parts for box in boxes])
        blocks = [self._block(boxes, chunks) for boxes in parts]

        def join(arrays: Sequence[Any]) -> Array:
            return np.concatenate([np.ravel(a) for a in arrays]).reshape(self.axes.shape)

        counts = {name: join([block.counts[name] for block in blocks]) for name in self.counts}
        complete = join([b.complete for b in blocks]) if self.layout.has_unknown_cells else None
        return Block(self.axes, counts, complete)

    def frames(self) -> list[Callable[[], pd.DataFrame]]:
        # Each part costs a fixed time to make and to send, which outweighs a few rows.
        is_small = self.axes.size <= _FEW_ROWS and len(self.view.picked["region"]) <= _FEW_REGIONS
        reads = [self.whole] if is_small else self.blocks()
        return [partial(lambda read: self.frame(read()), read) for read in reads]

    def frame(self, block: Block) -> pd.DataFrame:
        """A block as rows. Cells of which nothing is known are left out."""
        columns = dict(block.counts)
        for name, count in self.layout.percentages.items():
            if {count, "population"} <= block.counts.keys():
                people = block.counts["population"]
                columns[name] = 100 * block.counts[count] / np.where(people > 0, people, np.nan)
        if block.complete is not None and self.view.is_summed:
            columns["complete"] = block.complete == 1
        years = [self.layout.axes["year"].index(year) for year in block.axes["year"]]
        for name, flags in self.layout.year_flags.items():
            columns[name] = np.array(flags)[years].reshape(-1, 1, 1, 1, 1)
        frame = self.view.frame(block.axes, columns)
        if block.complete is None:
            return frame
        return frame[block.complete.ravel() > 0]

    def _parts(self, chunks: int = 1) -> list[list[Box]]:
        """The chunks that hold the selection, grouped into those that make one block.

        That is a band of years. But rows by region of a single year can be cut anywhere, and are
        cut so that a block has about as many rows as `chunks` chunks have cells.
        """
        picked = self.view.picked
        years, regions = (range(picked[d][0], picked[d][-1] + 1) for d in ("year", "region"))
        boxes = [
            box
            for box in self.store.results.boxes(self.run, years, regions)
            if box.scenario in picked["scenario"]
            and len(_within(picked["year"], box.years))
            and len(_within(picked["region"], box.regions))
        ]
        cells_per_row = math.prod(self.layout.axes.shape[-3:]) // math.prod(self.axes.shape[-3:])
        width = chunks * len(boxes[0].regions) * cells_per_row

        def part(box: Box) -> tuple[int, int, int]:
            can_be_cut = "region" in self.view.kept and len(_within(picked["year"], box.years)) == 1
            return box.scenario, box.years.start, box.regions.start // width if can_be_cut else 0

        return [list(group) for _, group in itertools.groupby(boxes, part)]

    def _read(self, boxes: Sequence[Box]) -> Block:
        return self._block(boxes, self._chunks(boxes))

    def _chunks(self, boxes: Sequence[Box]) -> Iterator[dict[str, Array]]:
        return map(self._reduced, boxes, self.store.results.chunks(self.run, boxes))

    def _block(self, boxes: Sequence[Box], chunks: Iterator[dict[str, Array]]) -> Block:
        """Boxes of one scenario and one band of years, from as many of `chunks`."""
        picked = self.view.picked
        parts = list(itertools.islice(chunks, len(boxes)))
        counts = {name: np.concatenate([p[name] for p in parts], axis=1) for name in parts[0]}
        regions = np.concatenate([_within(picked["region"], box.regions) for box in boxes])
        if "region" not in self.view.kept:
            counts = {name: array.sum(axis=1, keepdims=True) for name, array in counts.items()}
        counts = {name: array[np.newaxis] for name, array in counts.items()}
        positions: dict[str, Any] = {
            "scenario": [boxes[0].scenario],
            "year": _within(picked["year"], boxes[0].years),
            "region": regions,
        }
        given = self.layout.axes
        axes = self.axes.replace(
            **{d: [given[d][i] for i in at] for d, at in positions.items() if d in self.axes}
        )
        if not self.layout.has_unknown_cells:
            return Block(axes, counts)
        cells = self.view.reduce_cells(np.ones(given.shape[-3:]))
        cells = cells * (1 if "region" in self.view.kept else len(regions))
        known = {name: counts[_KNOWN + name] for name in (*self.counts, "population")}
        sums = {name: np.where(known[name] > 0, counts[name], np.nan) for name in self.counts}
        return Block(axes, sums, known["population"] / cells)

    def _reduced(self, box: Box, content: bytes) -> dict[str, Array]:
        """A chunk's picked years and regions, with its cells summed as the view says."""
        picked = self.view.picked
        years = _within(picked["year"], box.years) - box.years.start
        regions = _within(picked["region"], box.regions) - box.regions.start
        shape = (len(box.years), len(box.regions), *self.layout.axes.shape[-3:])
        names = self.counts
        if self.layout.has_unknown_cells:
            names = list(dict.fromkeys([*names, "population"]))
        stored = decode_arrays(content, names)
        arrays = {name: a.reshape(shape)[np.ix_(years, regions)] for name, a in stored.items()}
        if self.layout.has_unknown_cells:
            known = {_KNOWN + name: 1.0 - np.isnan(array) for name, array in arrays.items()}
            arrays = {name: np.nan_to_num(array) for name, array in arrays.items()} | known
        return {name: self.view.reduce_cells(array) for name, array in arrays.items()}

    def _totals_suffice(self) -> bool:
        """Whether the yearly totals by region answer the selection, and with less reading."""
        picked, axes = self.view.picked, self.layout.axes
        return (
            not self.layout.has_unknown_cells
            and set(self.counts) <= set(TOTALLED_COUNTS)
            and self.view.kept <= {"scenario", "year", "region"}
            and tuple(len(picked[d]) for d in ("nationality", "sex", "age")) == axes.shape[-3:]
            and len(picked["region"]) * len(picked["year"]) * 50 > axes.shape[1] * axes.shape[2]
        )

    def _read_totals(self) -> Block:
        axes, picked = self.layout.axes, self.view.picked
        dimensions = ("scenario", "year", "region")
        scenario, year, region = ({label: i for i, label in enumerate(axes[d])} for d in dimensions)
        totals = np.empty((*axes.shape[:3], len(self.counts)))
        for row in self.store.results.totals(self.run, self.counts):
            totals[scenario.get(row[0], 0), year[row[1]], region.get(row[2], 0)] = row[3:]
        totals = totals[np.ix_(*(picked[d] for d in dimensions))]
        if "region" not in self.view.kept:
            totals = totals.sum(axis=2, keepdims=True)
        arrays = [totals[..., i].reshape(self.axes.shape) for i in range(len(self.counts))]
        return Block(self.axes, dict(zip(self.counts, arrays, strict=True)))


def _within(positions: Positions, span: range) -> Positions:
    return positions[(positions >= span.start) & (positions < span.stop)]
