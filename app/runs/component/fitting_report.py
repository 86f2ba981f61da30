"""How far fitting moved each flow from what the hypotheses gave."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from app.demography.linking import LinkedYear
from app.faults import Notice, name_some
from app.tables.arrays import Array, Axes, to_frame

_WITHIN_REGION = (-3, -2, -1)


class FittingReport:
    """Takes the years of a run in their order."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes
        self._sums: dict[str, list[Array]] = defaultdict(list)
        self._shared: set[str] = set()

    def add(self, year: LinkedYear) -> None:
        self._shared |= year.shared
        for flow, (given, applied) in year.unfitted.items():
            parts = given, applied, np.abs(applied - given)
            self._sums[flow].append(np.array([part.sum(axis=_WITHIN_REGION) for part in parts]))

    def frame(self) -> pd.DataFrame | None:
        """One row per scenario, year, region and flow; None if nothing was fitted."""
        if not self._sums:
            return None
        flows = sorted(self._sums)
        axes = self.axes.without("nationality", "sex", "age").replace(flow=flows)
        sums = np.stack([np.array(self._sums[flow]) for flow in flows], axis=-1)
        given, applied, shifted = (part.reshape(axes.shape) for part in sums.swapaxes(0, 1))
        factor = applied / np.where(given > 0, given, np.nan)
        return to_frame(
            axes, {"given": given, "applied": applied, "factor": factor, "shifted": shifted}
        )

    def notices(self) -> Iterator[Notice]:
        if self._shared:
            yield Notice(
                "shared_by_population",
                "Where the hypotheses gave none, these were shared out by population: "
                f"{name_some(sorted(self._shared), most=10)}.",
            )
        changes = []
        for flow in sorted(self._sums):
            given, applied, _ = np.sum(self._sums[flow], axis=(0, 2))
            if given > 0:
                changes.append(f"{flow} {applied / given - 1:+.1%}")
        if changes:
            yield Notice("fitted", f"Over the whole run, fitting changed {', '.join(changes)}.")
