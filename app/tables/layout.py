"""The shape of a run's result, whatever its method."""

from dataclasses import asdict, dataclass, field
from typing import Any

from app.tables.arrays import Axes


@dataclass(frozen=True)
class Layout:
    """A result is one array per count, on the axes (scenario, year, region, nationality, sex, age).

    The first year is the base year. NaN marks what cannot be known: the flows of the base year
    and, if `has_unknown_cells`, cells whose `population` is NaN.
    """

    axes: Axes
    counts: tuple[str, ...]
    last_age_end: int | None = None
    """The last age of the last group; None if that group is open."""
    has_unknown_cells: bool = False
    year_flags: dict[str, list[bool]] = field(default_factory=dict)
    """Columns that say something about each year, such as that it is interpolated."""
    percentages: dict[str, str] = field(default_factory=dict)
    """Columns that show a count in percent of `population`, after any summing."""

    @property
    def age_ends(self) -> list[int | None]:
        return [*(age - 1 for age in self.axes["age"][1:]), self.last_age_end]

    def to_json(self) -> dict[str, Any]:
        axes = [[d, list(self.axes[d]) if d in self.axes else None] for d in self.axes]
        return asdict(self) | {"axes": axes, "counts": list(self.counts)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Layout":
        others = {name: value for name, value in stored.items() if name not in ("axes", "counts")}
        return cls(Axes(dict(stored["axes"])), tuple(stored["counts"]), **others)
