"""Read the draws of a run: any selection of them, or any weighted sum, and their quantiles."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from app.demography.intervals import quantiles_of
from app.faults import Conflict, InputError
from app.runs.draw_pieces import Kind, Pieces, Place
from app.runs.reader import Block
from app.runs.view import Positions, choose, resolve
from app.schemas.selection import Selection
from app.storage import Store
from app.storage.models import RunRecord
from app.tables.arrays import Array
from app.tables.layout import Layout


def count_draws(store: Store, run: RunRecord) -> int:
    """The number of draws of a run that has succeeded; 0 if it has none."""
    pieces = Pieces.stored(store, run)
    return pieces.draws if pieces else 0


class DrawReader:
    """One selection of a run's draws. Each draw is summed as the selection says.

    Only `population` is kept by age. Without `counts`, all that the selection allows are read.

    With `weights`, the counts are instead those named there: each is the population times its
    weights, cell by cell, before any summing. Weights have the six axes of the run's layout, whose
    years start with the base year; each axis has its full length, or length 1.
    """

    def __init__(
        self,
        store: Store,
        run: RunRecord,
        selection: Selection,
        counts: Sequence[str] = (),
        *,
        weights: Mapping[str, Array] | None = None,
    ) -> None:
        pieces = Pieces.stored(store, run)
        if pieces is None:
            hint = 'A component run has them if its request has "uncertainty": {"draws": 1000}.'
            raise Conflict("The run has no draws.", hint=hint)
        self.store, self.run, self._pieces = store, run, pieces
        self.draws = pieces.draws
        self.layout = Layout.from_json(run.layout)
        self.view = resolve(selection, self.layout)
        self.axes = self.view.axes
        shape = self.layout.axes.shape
        self._weights = {name: np.broadcast_to(w, shape) for name, w in (weights or {}).items()}
        by_age = "age" in self.view.kept or len(self.view.picked["age"]) < shape[-1]
        self._kind: Kind = "cells" if by_age or weights else "totals"
        self.counts = list(self._weights) or self._choose(counts)

    def blocks(self) -> list[Callable[[], Block]]:
        """The parts of the selection in the order of its rows, each of one scenario and year.

        A block's counts have a leading axis of all the draws, before the six of its `axes`.
        """
        picked = self.view.picked
        spans = [
            (span, regions)
            for span in self._pieces.spans(self._kind)
            if len(regions := np.intersect1d(picked["region"], span))
        ]
        parts = [[span] for span in spans] if "region" in self.view.kept else [spans]
        return [
            partial(self._read, int(scenario), int(year), part)
            for scenario in picked["scenario"]
            for year in picked["year"]
            for part in parts
        ]

    def quantiles(self, levels: Sequence[float]) -> Block:
        """The whole selection, with a leading axis of `levels` in place of the draws.

        The caller sees to it that this fits in memory; the draws are read a block at a time.
        """
        parts = [_quantiles(read(), levels) for read in self.blocks()]
        counts = {
            name: np.hstack([part[name].reshape(len(levels), -1) for part in parts])
            for name in self.counts
        }
        return Block(self.axes, {n: a.reshape(-1, *self.axes.shape) for n, a in counts.items()})

    def frames(self, levels: Sequence[float]) -> list[Callable[[], pd.DataFrame]]:
        """The quantiles as rows, with a column `quantile` after the dimensions."""

        def frame(read: Callable[[], Block]) -> pd.DataFrame:
            block = read()
            columns = {n: np.moveaxis(a, 0, -1) for n, a in _quantiles(block, levels).items()}
            return self.view.frame(block.axes.replace(quantile=levels), columns)

        return [partial(frame, read) for read in self.blocks()]

    def _choose(self, counts: Sequence[str]) -> list[str]:
        chosen = choose(counts, self.layout.counts, "counts")
        if self._kind == "totals":
            return chosen
        if counts and (others := [name for name in chosen if name != "population"]):
            raise InputError(
                f"The draws of {others[0]} are kept for all ages together only.",
                hint="Give `by` without age, and neither `age` nor `age_groups`.",
                field="counts",
                value=others[0],
            )
        return ["population"]

    def _read(self, scenario: int, year: int, spans: Sequence[tuple[range, Positions]]) -> Block:
        given = self.layout.axes
        at = {"scenario": [scenario], "year": [year], "region": spans[0][1].tolist()}
        axes = self.axes.replace(**{d: [given[d][i] for i in at[d]] for d in at if d in self.axes})
        counts = {name: np.zeros((self.draws, *axes.shape)) for name in self.counts}
        for block in self._pieces.blocks:
            for span, regions in spans:
                piece = self._read_piece((self._kind, scenario, year, span), block, regions)
                for name, array in piece.items():
                    counts[name][block.start : block.stop, 0, 0] += array
        return Block(axes, counts)

    def _read_piece(self, place: Place, block: range, regions: Positions) -> dict[str, Array]:
        kind, scenario, year, span = place
        names = self.counts if kind == "totals" else ["population"]
        shape = (len(block), len(span), *self.layout.axes.shape[-3:-1], -1)
        arrays = {
            name: array.reshape(shape)[:, regions - span.start]
            for name, array in self._pieces.read(self.store, self.run, place, block, names).items()
        }
        if self._weights:
            people = arrays["population"]
            arrays = {n: people * w[scenario, year, regions] for n, w in self._weights.items()}
        arrays = {name: self.view.reduce_cells(array) for name, array in arrays.items()}
        if "region" in self.view.kept:
            return arrays
        return {name: array.sum(axis=1, keepdims=True) for name, array in arrays.items()}


def _quantiles(block: Block, levels: Sequence[float]) -> dict[str, Array]:
    return {name: quantiles_of(draws, levels) for name, draws in block.counts.items()}
