"""How the draws of a run are cut into attachments.

A piece holds one block of draws, one scenario, one year and a span of regions. There are two
kinds: `cells` has the population by age, and `totals` has every count, summed over the ages.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np
import pandas as pd

from app.faults import NotFound
from app.runs.plan import Output
from app.storage import Store
from app.storage.models import RunRecord
from app.tables.arrays import Array
from app.tables.layout import Layout
from app.tables.parquet import decode_arrays, decode_frame, encode_arrays

# A block bounds the memory of computing; a piece, what must be fetched to read one region.
BLOCK_CELLS = 250_000
PIECE_VALUES = 16_384
_INDEX = "draws"

Kind = Literal["cells", "totals"]


@dataclass(frozen=True)
class Pieces:
    """The cut of one run. It is stored with the run, so that the sizes above may change."""

    draws: int
    draws_per_block: int
    regions: int
    regions_per_cells: int
    regions_per_totals: int

    @classmethod
    def of(cls, layout: Layout, draws: int) -> "Pieces":
        regions, *cells = layout.axes.shape[2:]
        per_block = min(draws, max(1, BLOCK_CELLS // (regions * math.prod(cells))))
        per_region = math.prod(cells), math.prod(cells[:-1]) * len(layout.counts)
        widths = (max(1, PIECE_VALUES // (per_block * values)) for values in per_region)
        return cls(draws, per_block, regions, *widths)

    @classmethod
    def stored(cls, store: Store, run: RunRecord) -> "Pieces | None":
        content = store.results.attachment(run, _INDEX)
        if content is None:
            return None
        return cls(*decode_frame(content).iloc[0].tolist())

    @property
    def blocks(self) -> list[range]:
        return _cut(self.draws, self.draws_per_block)

    def spans(self, kind: Kind) -> list[range]:
        width = self.regions_per_cells if kind == "cells" else self.regions_per_totals
        return _cut(self.regions, width)

    def write_index(self, output: Output) -> None:
        output.attach(_INDEX, pd.DataFrame([asdict(self)]))

    def write(
        self, output: Output, scenario: int, year: int, block: range, counts: Mapping[str, Array]
    ) -> None:
        """Counts broadcast to `population`: (draw, region, nationality, sex, age)."""
        population = counts["population"]
        totals = {
            name: np.broadcast_to(array.sum(axis=-1), population.shape[:-1]) + 0.0
            for name, array in counts.items()
        }
        kinds: dict[Kind, dict[str, Array]] = {
            "cells": {"population": population},
            "totals": totals,
        }
        for kind, arrays in kinds.items():
            for span in self.spans(kind):
                piece = {name: array[:, span.start : span.stop] for name, array in arrays.items()}
                content = encode_arrays(piece, is_random=True)
                output.attach(_name(kind, scenario, year, span, block), content)

    def read(
        self, store: Store, run: RunRecord, place: "Place", block: range, names: list[str]
    ) -> dict[str, Array]:
        """A piece's counts, flat."""
        content = store.results.attachment(run, _name(*place, block))
        if content is None:
            raise NotFound("The run was deleted while it was being read.")
        return decode_arrays(content, names)


Place = tuple[Kind, int, int, range]
"""A kind of piece, the positions of a scenario and a year, and a span of regions."""


def _cut(length: int, width: int) -> list[range]:
    return [range(start, min(start + width, length)) for start in range(0, length, width)]


def _name(kind: Kind, scenario: int, year: int, span: range, block: range) -> str:
    return f"{_INDEX}/{kind}/{scenario}/{year}/{span.start}/{block.start}"
