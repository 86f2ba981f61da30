"""Whether observed moves stay among the observed regions."""

from collections.abc import Mapping

import numpy as np

from app.demography import Array
from app.faults import InputError

MOVES = ("moves_in", "moves_out")
WITH_COUNTRY = ("arrivals", "departures")


def balance(counts: Mapping[str, Array], flows: tuple[str, str], regions: int) -> bool:
    """Registers disagree a little. But one region's moves could nearly balance by chance."""
    if not all(flow in counts for flow in flows):
        return False
    lacking = [axis for axis in (2, 3) if any(counts[flow].shape[axis] == 1 for flow in flows)]
    entries, exits = (counts[flow].sum(axis=(1, *lacking)) for flow in flows)
    if not np.nansum(entries + exits):
        return False
    tolerance = 0.05 if regions > 1 else 0.005
    return bool(np.nansum(abs(entries - exits)) <= tolerance * np.nansum(entries))


def as_arrivals_and_departures(counts: Mapping[str, Array]) -> dict[str, Array]:
    """The counts, with moves as flows from and to the rest of the country."""
    counts = dict(counts)
    for move, flow in zip(MOVES, WITH_COUNTRY, strict=True):
        if move in counts:
            if flow in counts and counts[flow].shape != counts[move].shape:
                hint = "Give both the same dimensions."
                raise InputError(f"{move} cannot be added to {flow}.", hint=hint, column=move)
            counts[flow] = counts.pop(move) + counts.get(flow, 0)
    return counts
