"""What a projection method and the rest of the service know of each other."""

from collections.abc import Mapping
from typing import Protocol

import pandas as pd

from app.faults import Notice
from app.schemas.requests import RunRequest
from app.tables.arrays import Array
from app.tables.layout import Layout


class Output(Protocol):
    """Where a method puts what it computes."""

    def year(self, counts: Mapping[str, Array]) -> None:
        """Take the layout's next year: scenario by scenario, each from its base year on.

        Counts broadcast to (region, nationality, sex, age). One that is left out is unknown.
        """

    def attach(self, name: str, frame: pd.DataFrame | bytes) -> None:
        """Keep a table beside the result. Bytes are a table that is already Parquet."""

    def progress(self, share: float, year: int | None = None) -> None:
        """Say what share of the work is done, in place of counting the years. May stop the run."""

    def notice(self, notice: Notice) -> None: ...


class Plan(Protocol):
    """A request that has passed every check that can be made without computing it."""

    @property
    def request(self) -> RunRequest:
        """The request, with the defaults that depend on its tables filled in."""

    @property
    def layout(self) -> Layout: ...

    @property
    def work(self) -> int:
        """The number of cells to compute."""

    def compute(self, output: Output) -> None:
        """Raises a `Refusal` where the hypotheses turn out to be impossible."""
