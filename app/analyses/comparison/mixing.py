"""What the re-runs of both methods have in common."""

from collections.abc import Collection, Mapping
from typing import Protocol

import numpy as np

from app.runs.plan import Plan
from app.tables.arrays import Array


class Mixer(Protocol):
    """Two sides over the same years, of one scenario each, whose inputs can be exchanged."""

    @property
    def causes(self) -> Mapping[str, bool]:
        """Each cause of the method, and whether the sides differ in it."""

    @property
    def cost(self) -> int:
        """The work of a cell, as a multiple of that in a plain component run."""

    def mixed(self, of_second: Collection[str]) -> Plan:
        """The first side, with these causes taken from the second."""


def exchanged(
    first: Mapping[str, Array], second: Mapping[str, Array], names: Collection[str]
) -> dict[str, Array]:
    """The first's values, but the second's under `names`. Either side may lack a name."""
    kept = {name: value for name, value in first.items() if name not in names}
    return kept | {name: value for name, value in second.items() if name in names}


def differ(first: Mapping[str, Array], second: Mapping[str, Array], names: Collection[str]) -> bool:
    """Whether any of these arrays differ, however they are repeated along their axes."""
    return not all(_same(first.get(name), second.get(name)) for name in names)


def _same(first: Array | None, second: Array | None) -> bool:
    if first is None or second is None:
        return first is second
    return bool(((first == second) | (np.isnan(first) & np.isnan(second))).all())
