"""Which rows of a table of counts are sums of the rows around them."""

from collections.abc import Iterator

import numpy as np

from app.tables.arrays import Array
from app.tables.reading.records import Codes

_EXACT = 1e-11
_FEWEST_CELLS = 12
_MOST_LEFT = 0.04


def run_sums(table: Array) -> Iterator[tuple[int, Codes]]:
    """Each row that equals a run of rows right below or above it, with that run."""
    running = np.vstack([np.zeros(table.shape[1]), np.cumsum(table, axis=0)])
    here, slack = np.arange(len(table)), _EXACT * running[-1, 0]
    for sign, start in ((1, here + 1), (-1, here)):
        targets = running[start] + sign * table
        ends = np.searchsorted(running[:, 0], targets[:, 0] - slack).clip(max=len(table))
        is_met = (np.abs(running[ends] - targets) <= slack).all(axis=1) & (table[:, 0] > 0)
        for i in np.flatnonzero(is_met).tolist():
            yield i, np.arange(min(start[i], ends[i]), max(start[i], ends[i]))


def whole_sum(table: Array) -> int | None:
    """The row that equals all the others together."""
    largest = int(table[:, 0].argmax())
    rest = np.delete(table, largest, axis=0).sum(axis=0)
    return largest if rest[0] > 0 and np.allclose(rest, table[largest], _EXACT, 0) else None


def rounded_sums(table: Array) -> set[int]:
    """The rows that, but for rounding, equal a run of rows beside them, or all the others."""
    if len(table) < 3 or table.shape[1] < _FEWEST_CELLS or (table < 0).any():
        return set()
    found = set()
    for order in (np.arange(len(table)), np.arange(len(table))[::-1]):
        rows = table[order]
        totals = rows.sum(axis=1)
        running = np.cumsum(rows, axis=0)
        reached = np.cumsum(totals)
        middles = (reached[1:] + reached[:-1]) / 2
        for i, end in enumerate(np.searchsorted(middles, reached + totals).tolist()):
            if end > i + 1 and _is_sum(rows[i], running[end] - running[i], rows[i + 1 : end + 1]):
                found.add(int(order[i]))
    largest = int(table.sum(axis=1).argmax())
    rest = np.delete(table, largest, axis=0)
    return found or ({largest} if _is_sum(table[largest], rest.sum(axis=0), rest) else set())


def _is_sum(whole: Array, added: Array, parts: Array) -> bool:
    gaps = np.abs(whole - added)
    if np.count_nonzero(whole) < _FEWEST_CELLS or gaps.max() > (len(parts) + 1) / 2:
        return False
    # Parts of nearly one shape may add up by chance. Those of a sum differ, and that cancels out.
    differences = parts - np.outer(parts.sum(axis=1) / whole.sum(), whole)
    # Unrelated counts of one size differ too, with a variance of twice that size.
    by_chance = min((differences**2).sum(), 2 * whole.sum())
    return bool((gaps**2).sum() + len(gaps) / 4 < _MOST_LEFT * by_chance)


def group_sums(table: Array) -> set[int]:
    """The sums of a table that is wholly made of groups, each with its sum above or below it.

    One such sum proves little if it has few cells, but all of them together do.
    """
    if (table < 0).any():
        return set()
    rows = np.arange(len(table))
    # A grand total may stand at either end.
    for order in (rows, rows[::-1], rows[1:], rows[-2::-1], rows[:-1], rows[:0:-1]):
        if heads := _heads(table[order]):
            return set(order[heads].tolist())
    return set()


def _heads(table: Array) -> list[int]:
    reached = np.cumsum(table.sum(axis=1))
    heads, large, head = [], 0, 0
    while head < len(table):
        end = int(np.searchsorted(reached, reached[head] + table[head].sum() + 1e-6, "right"))
        if end < head + 2 or not np.allclose(
            table[head + 1 : end].sum(axis=0), table[head], _EXACT
        ):
            return []
        heads.append(head)
        large += int(table[head + 1 : end].any(axis=1).sum() > 1)
        head = end
    return heads if large > 1 else []
