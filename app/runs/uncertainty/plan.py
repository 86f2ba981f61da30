"""A component run and its draws, a block of draws at a time."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from app.demography import random_futures
from app.demography.component import Balance
from app.demography.random_futures import Centre, Law
from app.faults import Notice
from app.runs.component.plan import ComponentPlan
from app.runs.draw_pieces import Pieces
from app.runs.plan import Output
from app.runs.uncertainty.centres import centres
from app.schemas.component import ComponentRequest
from app.schemas.uncertainty import Uncertainty
from app.tables.arrays import Array
from app.tables.layout import Layout

_MOST_CELLS_HELD = 2_000_000


@dataclass(frozen=True)
class UncertainPlan:
    plain: ComponentPlan
    uncertainty: Uncertainty
    laws: Mapping[str, Law]

    @property
    def request(self) -> ComponentRequest:
        return self.plain.request.model_copy(update={"uncertainty": self.uncertainty})

    @property
    def layout(self) -> Layout:
        return self.plain.layout

    @property
    def work(self) -> int:
        return self.plain.work * (1 + self.uncertainty.draws)

    def compute(self, output: Output) -> None:
        layout, draws = self.layout, self.uncertainty.draws
        scenarios, years = layout.axes.shape[:2]
        progress = _Progress(output, scenarios * years * (1 + draws))
        self.plain.compute(progress)
        pieces = Pieces.of(layout, draws)
        pieces.write_index(output)
        for scenario in range(scenarios):
            # Every scenario meets the same random numbers, whichever others are projected.
            streams = [self._streams(year) for year in range(1, years)]
            held = []
            if self.plain.work // scenarios <= _MOST_CELLS_HELD:
                for centre in centres(self.plain, scenario):
                    held.append(centre)
                    progress.advance(0, None)
            for block in pieces.blocks:
                around = held or centres(self.plain, scenario)
                futures = self._years(self.plain.base[scenario], len(block), around, streams)
                for year, counts in enumerate(futures):
                    pieces.write(output, scenario, year, block, counts)
                    progress.advance(len(block), layout.axes["year"][year])

    def _streams(self, year: int) -> list[Generator]:
        """A year's generators: those of the laws, then those of chance in births and deaths."""
        seeds = np.random.SeedSequence(self.uncertainty.seed, spawn_key=(year,))
        return [np.random.default_rng(seed) for seed in seeds.spawn(len(self.laws) + 2)]

    def _years(
        self, base: Array, draws: int, around: Iterable[Centre], streams: list[list[Generator]]
    ) -> Iterator[Mapping[str, Array]]:
        """The counts of a block of draws, from the base year on."""
        population = np.broadcast_to(base, (draws, *base.shape))
        yield dict.fromkeys(Balance._fields, np.full(1, np.nan)) | {"population": population}
        errors = dict.fromkeys(self.laws, np.zeros(population.shape[:2]))
        for centre, (*of_laws, of_births, of_deaths) in zip(around, streams, strict=True):
            errors = {
                name: random_futures.next_errors(errors[name], law, generator)
                for (name, law), generator in zip(self.laws.items(), of_laws, strict=True)
            }
            balance = random_futures.project_year(
                population,
                random_futures.perturbed(centre, errors),
                self.plain.childbearing,
                (of_births, of_deaths) if self.uncertainty.chance else None,
            )
            yield balance._asdict()
            population = balance.population


@dataclass
class _Progress:
    """An `Output` that counts the years of the plain run and of every draw alike."""

    output: Output
    years_in_all: int
    years_done: int = 0

    def advance(self, years: int, year: int | None) -> None:
        self.progress(self.years_done / self.years_in_all, year)
        self.years_done += years

    def year(self, counts: Mapping[str, Array]) -> None:
        self.advance(1, None)
        self.output.year(counts)

    def attach(self, name: str, frame: pd.DataFrame | bytes) -> None:
        self.output.attach(name, frame)

    def progress(self, share: float, year: int | None = None) -> None:
        self.output.progress(share, year)

    def notice(self, notice: Notice) -> None:
        self.output.notice(notice)
