"""Find the subtotals that no label calls so: regions and categories that repeat others."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from app.faults import name_some
from app.tables.arrays import Array
from app.tables.reading.context import Context
from app.tables.reading.measures import is_rate
from app.tables.reading.records import Codes, Field, Mark, Records
from app.tables.reading.row_sums import group_sums, rounded_sums, run_sums, whole_sum
from app.tables.reading.vocabulary import canton_code, look_up

_ROUNDING = 1e-3
_ODDS = 1000
_FEWEST_CELLS = 6
_FEWEST_PARTS = 4
_MOST_LABELS = 20_000
_MOST_COMPARED = 5_000_000
_MOST_LEVELS = 4
# Migrations between the parts of a region are no migrations of the whole.
_ADDITIVE = ("population", "population_start", "births", "births_by_mother", "deaths")
Suspects = dict[Any, int]
"""Labels that seem to be sums, each with the number of labels that might as well have seemed so.

That is 0 for one whose name says that it is a sum.
"""


class Sums:
    """Two sums of each label's counts, one plain and one with a weight for each cell.

    If both of a label's sums equal those of some others together, it is their total in every cell.
    """

    def __init__(self, records: Records, field: Field) -> None:
        names = [name for name in records.values if name in _ADDITIVE]
        names = names or [name for name in records.values if not is_rate(name)]
        others = records.others(field)
        cells, counts = records.cells(others), np.zeros(len(records))
        for name in names:
            counts += _comparable(records.values[name], field, cells)
        for other in others:
            counts[other.marked(*Mark) & (not other.marked(*Mark).all())] = 0
        self._rows = field.codes, cells, counts
        weights = np.random.default_rng(0).uniform(1, 2, len(records))[cells]
        size = len(field.labels)
        self.positions = {label: i for i, label in enumerate(field.labels)}
        self.sums: Array = np.column_stack(
            [np.bincount(field.codes, c, size) for c in (counts, counts * weights)]
        )
        self.cells = np.bincount(field.codes, counts > 0, size)

    def of(self, labels: Iterable[Any]) -> Array:
        return self.sums[[self.positions[label] for label in labels]].sum(axis=0)

    def table(self, labels: Iterable[Any]) -> Array | None:
        """The counts by label and cell, unless they are too many."""
        codes, cells, counts = self._rows
        height, width = len(self.sums), int(cells.max()) + 1
        if height * width > _MOST_COMPARED:
            return None
        table = np.zeros((height, width))
        table[codes, cells] = counts
        return table[[self.positions[label] for label in labels]]

    def log_odds(self, labels: Iterable[Any]) -> float:
        """Roughly, the odds against other counts meeting these labels' in every cell by chance.

        They must be of the same size overall, and then each cell varies as a Poisson count does.
        Round numbers meet as easily as small ones.
        """
        codes, _, counts = self._rows
        positions = [self.positions[label] for label in labels]
        step = 1 if (counts % 1).any() else max(np.gcd.reduce(counts.astype(np.int64)), 1)
        cells = np.abs(counts[np.isin(codes, positions)]) / step
        sizes = self.sums[positions, 0] / step
        return float(np.log1p(2 * np.pi * cells).sum() + np.log1p(sizes).sum()) / 2

    def agree(self, whole: Iterable[Any], parts: Iterable[Any], *, or_exceed: bool = False) -> bool:
        """Whether the parts make up the whole, rounding and the unknown category aside."""
        first, second = self.of(whole), self.of(parts)
        if or_exceed:
            return bool((second >= first * (1 - _ROUNDING)).all())
        unknown = self.of([Mark.UNKNOWN] * (Mark.UNKNOWN in self.positions))
        close = (np.allclose(first, second + extra, _ROUNDING, 0) for extra in (0, unknown))
        return bool(first[0] > 0) and any(close)


def _comparable(values: Array, field: Field, cells: Codes) -> Array:
    """Counts without the few cells in which some label's is withheld, as those cannot add up."""
    missing = np.isnan(values)
    counts = np.nan_to_num(values).clip(-1e15, 1e15)
    if not missing.any():
        return counts
    withheld = missing & (np.bincount(field.codes, ~missing) > 0)[field.codes]
    has_gap = np.bincount(cells, withheld) > 0
    return counts * ~has_gap[cells] if has_gap.mean() <= 0.5 else counts


def with_sums_marked(records: Records, context: Context) -> Records:
    """Mark each region or other category that is evidently the sum of its neighbours, or of all."""
    for field in records.fields if context.options.find_subtotals else ():
        if field.role not in ("region", "sum") or not 2 < len(field.labels) <= _MOST_LABELS:
            continue
        labels = [label for label in field.labels if not isinstance(label, Mark)]
        if all(map(canton_code, labels)):
            continue
        sums = Sums(records, field)
        found: Suspects = {}
        for _ in range(_MOST_LEVELS):
            more = _sums_among(labels, sums, records.is_tidy)
            if not more:
                break
            found |= {label: more[label] for label in labels if label in more}
            labels = [label for label in labels if label not in more]
        if found:
            _refuse_coincidence(found, field, sums, context)
            message = f"In {field.heading}, these are sums of others, and were left out"
            hint = "Set options.find_subtotals to false to keep them."
            context.notice("subtotals_found", f"{message}: {name_some(found)}. {hint}")
            marks = dict.fromkeys(found, Mark.SUBTOTAL)
            marked = (marks.get(label, label) for label in field.labels)
            records = records.swap(field, field.relabelled(marked))
    return records


def _sums_among(labels: list[Any], sums: Sums, is_tidy: bool) -> Suspects:
    positions = [sums.positions[label] for label in labels]
    own, cells = sums.sums[positions], sums.cells[positions]
    if len(labels) < 3 or (own < 0).any():
        return {}
    levels = np.array([look_up("regions", label) or "" for label in labels])

    def is_wider(i: int, parts: Codes) -> bool:
        """Whether a name such as `Bezirk Aarau` sets a label above those that it sums up."""
        is_enough = len(parts) > 1 or not (is_tidy or levels[i] == "country")
        return bool(levels[i]) and levels[i] not in levels[parts] and is_enough

    def has_own_shape(i: int, parts: Codes) -> bool:
        """Equal sums prove little if all labels have the same shape, as synthetic regions do."""
        shapes = own[parts, 1] * own[i, 0] - own[parts, 0] * own[i, 1]
        return bool((np.abs(shapes) > 1e-9 * own[i].prod()).any())

    def seems_whole(i: int, rest: Codes) -> bool:
        if canton_code(labels[i]) and not all(canton_code(labels[j]) for j in rest):
            return True
        if cells[i] >= _FEWEST_CELLS and has_own_shape(i, rest):
            return True
        is_telling = cells[i] == 1 or has_own_shape(i, rest)
        is_unlikely = is_telling and sums.log_odds([labels[i]]) > np.log(_ODDS)
        return not is_tidy and (len(rest) >= _FEWEST_PARTS or is_unlikely)

    found = {}
    for i, parts in run_sums(own):
        if is_wider(i, parts):
            found[i] = 0
        elif cells[i] >= _FEWEST_CELLS and has_own_shape(i, parts):
            found[i] = len(labels)
    if not any(found.values()) and (whole := whole_sum(own)) is not None:
        rest = np.delete(np.arange(len(labels)), whole)
        if is_wider(whole, rest) or seems_whole(whole, rest):
            found.setdefault(whole, int(not is_wider(whole, rest)))
    if not is_tidy and (table := sums.table(labels)) is not None:
        found = dict.fromkeys(rounded_sums(table) | group_sums(table), 1) | found
    return {labels[i]: rivals for i, rivals in found.items()}


def _refuse_coincidence(suspects: Suspects, field: Field, sums: Sums, context: Context) -> None:
    """A few small counts add up by chance. Both keeping and dropping them may then be wrong."""
    unnamed = [label for label, rivals in suspects.items() if rivals]
    if unnamed and sums.log_odds(unnamed) < np.log(_ODDS * max(suspects.values())):
        raise context.error(
            f"In {field.heading}, these equal the sum of others, which may be chance: "
            f"{name_some(unnamed)}.",
            "If they are totals, leave them out with options.exclude. If they are not, set "
            "options.find_subtotals to false.",
            column=field.heading,
        )
