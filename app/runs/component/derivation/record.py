"""A run's hypotheses in the compact form in which they are stored."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from app.tables.arrays import Array

ATTACHMENT = "hypotheses"


@dataclass(frozen=True)
class Record:
    """Arrays on the run's six axes, with length 1 where they do not vary."""

    baseline: Mapping[str, Array]
    settings: Mapping[str, Array]
    """Those of the levers, in every scenario and year."""
    shares: Mapping[str, Array]
    """The weights of the entries that the baseline gives for a whole."""

    def frame(self) -> pd.DataFrame:
        """One row per array."""
        rows = [
            (part.name, name, list(array.shape), array.ravel())
            for part in fields(self)
            for name, array in getattr(self, part.name).items()
        ]
        return pd.DataFrame(rows, columns=["part", "name", "shape", "values"])

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Self:
        parts: dict[str, dict[str, Array]] = {part.name: {} for part in fields(cls)}
        for part, name, shape, values in frame.itertuples(index=False):
            parts[part][name] = np.reshape(values, shape)
        return cls(**parts)
