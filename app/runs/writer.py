"""Cut a result into chunks and store them while it is being computed."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from app.faults import InputError, Notice
from app.storage.attempts import Attempt, Writes
from app.storage.models import TOTALLED_COUNTS
from app.tables.arrays import Array
from app.tables.layout import Layout
from app.tables.parquet import encode_arrays, encode_frame

# Years are gathered into a band, which is cut by region. A band bounds the memory of writing and
# of reading; a chunk bounds what must be fetched to read one region.
BAND_CELLS = 400_000
CHUNK_CELLS = 8_192
PENDING_BYTES = 32_000_000
SECONDS_BETWEEN_SAVES = 0.5


class ResultWriter:
    """The `Output` of a stored run. `checkpoint` is called every year, and may raise to stop it."""

    def __init__(self, attempt: Attempt, layout: Layout, checkpoint: Callable[[], None]) -> None:
        self.attempt = attempt
        self.layout = layout
        self.checkpoint = checkpoint
        self.notices = list(attempt.run.notices)
        self.seconds = 0.0
        scenarios, self._years, *cells = layout.axes.shape
        self._years_in_all = scenarios * self._years
        self._years_done = 0
        band_years = min(self._years, max(1, BAND_CELLS // math.prod(cells)))
        self._band = np.empty((len(layout.counts), band_years, *cells))
        self._band_start = 0
        self._writes = Writes()
        self._pending_bytes = 0
        self._progress: tuple[float, int | None] | None = None
        self._saved_at = time.monotonic()

    def year(self, counts: Mapping[str, Array]) -> None:
        self.checkpoint()
        started = time.monotonic()
        scenario, year = divmod(self._years_done, self._years)
        for band, name in zip(self._band, self.layout.counts, strict=True):
            # Adding zero turns -0.0, which files would show, into 0.0.
            np.add(counts.get(name, np.nan), 0.0, out=band[year - self._band_start])
        self._years_done += 1
        filled = year - self._band_start + 1
        if filled == self._band.shape[1] or year == self._years - 1:
            self._cut(scenario, self._band[:, :filled])
            self._band_start = (year + 1) % self._years
        if started - self._saved_at > SECONDS_BETWEEN_SAVES:
            self._save()
        self.seconds += time.monotonic() - started

    def attach(self, name: str, frame: pd.DataFrame | bytes) -> None:
        started = time.monotonic()
        content = frame if isinstance(frame, bytes) else encode_frame(frame)
        self._hold(self._writes.attachments, {"name": name, "content": content})
        self.seconds += time.monotonic() - started

    def progress(self, share: float, year: int | None = None) -> None:
        self.checkpoint()
        self._progress = share, year
        started = time.monotonic()
        if started - self._saved_at > SECONDS_BETWEEN_SAVES:
            self._save()
        self.seconds += time.monotonic() - started

    def notice(self, notice: Notice) -> None:
        if asdict(notice) not in self.notices:
            self.notices.append(asdict(notice))

    def finish(self, timings: dict[str, float]) -> None:
        if self._years_done != self._years_in_all:
            raise RuntimeError(f"{self._years_done} of {self._years_in_all} years were computed")
        last_year = self.layout.axes["year"][-1]
        self.attempt.succeed(
            self._writes, notices=self.notices, timings=timings, progress_year=last_year
        )

    def _cut(self, scenario: int, band: Array) -> None:
        """`band` has the axes (count, year, region, nationality, sex, age)."""
        _, years, regions, *cells = band.shape
        self._writes.totals += self._totals(scenario, band)
        width = max(1, CHUNK_CELLS // (years * math.prod(cells)))
        for start in range(0, regions, width):
            arrays = dict(zip(self.layout.counts, band[:, :, start : start + width], strict=True))
            chunk = {
                "scenario": scenario,
                "year_start": self._band_start,
                "year_stop": self._band_start + years,
                "region_start": start,
                "region_stop": min(start + width, regions),
                "content": encode_arrays(arrays),
            }
            self._hold(self._writes.chunks, chunk)

    def _hold(self, rows: list[dict[str, Any]], row: dict[str, Any]) -> None:
        """Add a row to those that wait to be stored, and store them once they are too large."""
        rows.append(row)
        self._pending_bytes += len(row["content"])
        if self._pending_bytes > PENDING_BYTES:
            self._save()

    def _totals(self, scenario: int, band: Array) -> list[dict[str, Any]]:
        axes = self.layout.axes
        if self.layout.has_unknown_cells:
            cells = band.reshape(*band.shape[:3], -1)
            sums = np.where(np.isnan(cells).all(axis=-1), np.nan, np.nansum(cells, axis=-1))
        else:
            # Nationalities first, so that naturalisations cancel out exactly.
            sums = band.sum(axis=3).sum(axis=(3, 4))
        if np.isinf(sums).any():
            raise InputError("The population grows beyond all bounds.", hint="Lower the fertility.")
        with_nulls = sums.astype(object)
        with_nulls[np.isnan(sums)] = None
        totals = dict(zip(self.layout.counts, with_nulls, strict=True))
        return [
            {
                "scenario": axes["scenario"][scenario] if "scenario" in axes else None,
                "year": axes["year"][self._band_start + year],
                "region": axes["region"][region] if "region" in axes else None,
                **{name: totals[name][year, region] for name in TOTALLED_COUNTS if name in totals},
            }
            for year, region in np.ndindex(sums.shape[1:])
        ]

    def _save(self) -> None:
        last = max(self._years_done - 1, 0)
        by_years = last / self._years_in_all, self.layout.axes["year"][last % self._years]
        progress, year = self._progress or by_years
        self.attempt.save(self._writes, progress=progress, progress_year=year)
        self._writes, self._pending_bytes = Writes(), 0
        self._saved_at = time.monotonic()
