"""Values over the years: lines, bands and stacked bars, labelled where they end."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from app.reports.charts import svg
from app.reports.charts.svg import BLUE, INK, MUTED, Drawing, Scale, element, text
from app.reports.intervals import Fan
from app.reports.language import Language
from app.tables.arrays import Array

_GAP, _LINE_HEIGHT, _MOST_DOTS = 32, 14, 12
_LEAST_RANGE = 0.12
"""An axis spans at least this share of its values."""


@dataclass(frozen=True)
class Series:
    """One value per year. A line joins the values that are known."""

    label: str
    values: Array
    colour: str = BLUE
    bold: bool = True
    dashed: bool = False


@dataclass(frozen=True)
class Panel:
    years: Sequence[int]
    series: Sequence[Series]
    title: str = ""
    subtitle: str = ""
    fan: Fan | None = None
    fan_labels: Sequence[str] = ()
    """For its lowest and its highest edge."""
    stacked: bool = False
    """Bars on top of each other, instead of lines."""
    from_zero: bool = False
    decimals: int = 0
    shows_values: bool = False
    """Whether the labels give the last value."""


def draw_panels(panels: Sequence[Panel], width: float, say: Language) -> Drawing:
    """Panels two abreast if there is room, else one below the other."""
    columns = 2 if width > 500 and len(panels) > 1 else 1
    each = (width - _GAP * (columns - 1)) / columns
    height = 210 if panels[0].title else 330 if width > 500 else 280
    content = [
        svg.placed(
            _draw(panel, each, height, say),
            number % columns * (each + _GAP),
            number // columns * (height + 20),
        )
        for number, panel in enumerate(panels)
    ]
    rows = math.ceil(len(panels) / columns)
    return Drawing(width, rows * (height + 20) - 20, svg.joined(content))


def _draw(panel: Panel, width: float, height: float, say: Language) -> Drawing:
    levels = _levels(panel)
    tick_labels = [say.number(level, svg.decimals_of(levels)) for level in levels]
    labels = _end_labels(panel, width, say)
    left = max(map(svg.width_of, tick_labels)) + 8
    right = width - max([14, *(svg.width_of(label.label) + 12 for label in labels)])
    top, bottom = 12 + 16 * bool(panel.title) + 18 * bool(panel.subtitle), height - 24
    years = panel.years
    half = min(np.diff(years), default=1) / 2 if panel.stacked or len(years) == 1 else 0
    x = Scale(years[0] - half, years[-1] + half, left, right)
    y = Scale(levels[0], levels[-1], bottom, top + 4 * bool(panel.title))

    parts = []
    if panel.title:
        parts.append(
            text(svg.fitted(panel.title, width, 13), 0, 12, bold=True, fill=INK, font_size=13)
        )
    if panel.subtitle:
        parts.append(text(svg.fitted(panel.subtitle, width), 0, 29))
    for level, label in zip(levels, tick_labels, strict=True):
        parts.append(svg.rule(left, y(level), right, y(level), MUTED if level == 0 else svg.RULE))
        parts.append(text(label, left - 8, y(level) + 4, "end"))
    for year in _year_ticks(years, x):
        parts.append(svg.rule(x(year), bottom, x(year), bottom + 4, svg.GREY))
        parts.append(text(str(year), x(year), bottom + 18, "middle"))
    if panel.fan:
        parts += _bands(panel.fan, x, y)
    if panel.stacked:
        parts += _bars(panel, x, y, 0.78 * (x(years[0] + 2 * half) - x(years[0])))
    else:
        for series in sorted(panel.series, key=lambda series: series.bold):
            parts += _line(series, _points(years, series.values, x, y))
    heights = _spread([y(label.values[0]) for label in labels], top, bottom)
    for end, at in zip(labels, heights, strict=True):
        colour = end.colour if end.bold and end.colour != svg.PALE_BLUE else MUTED
        parts.append(text(end.label, right + 9, at + 4, bold=end.bold, fill=colour))
    return Drawing(width, height, svg.joined(parts))


def _levels(panel: Panel) -> list[float]:
    """The gridlines. A flat line gets some room, so that noise does not look like a trend."""
    values = np.array([series.values for series in panel.series])
    if panel.stacked:
        values = np.array([np.nansum(values.clip(min=0), 0), np.nansum(values.clip(max=0), 0)])
    edges = list(panel.fan.edges) if panel.fan else []
    values = np.concatenate([values.ravel(), *edges, [0] * (panel.from_zero or panel.stacked)])
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    room = max(_LEAST_RANGE * max(abs(low), abs(high)) - (high - low), 0) / 2
    return svg.ticks(low - room, high + room, 5 if panel.title else 7, 10.0**-panel.decimals)


def _year_ticks(years: Sequence[int], x: Scale) -> list[int]:
    """The first and the last year, and round years that leave them room."""
    first, last = years[0], years[-1]
    if all(x(after) - x(before) >= 38 for before, after in itertools.pairwise(years)):
        return list(years)
    step = next(s for s in (1, 2, 5, 10, 20, 50, 100, 200, 1000) if x(first + s) - x(first) >= 48)
    inner = range(first - (first % step if (last - first) % step else 0), last, step)
    return [first, *(t for t in inner if x(first) + 46 <= x(t) <= x(last) - 46), last]


def _points(years: Sequence[int], values: Array, x: Scale, y: Scale) -> list[tuple[float, float]]:
    return [(x(t), y(value)) for t, value in zip(years, values, strict=True) if np.isfinite(value)]


def _path(points: Sequence[tuple[float, float]]) -> str:
    return "M" + "L".join(f"{x:g} {y:g}" for x, y in points)


def _line(series: Series, points: Sequence[tuple[float, float]]) -> Iterator[Markup]:
    if not points:
        return
    yield element(
        "path",
        d=_path(points),
        fill="none",
        stroke=series.colour,
        stroke_width=2.4 if series.bold else 1.3,
        stroke_linejoin="round",
        stroke_dasharray="6 3" if series.dashed else None,
    )
    for x, y in points if len(points) <= _MOST_DOTS else points[-1:]:
        yield element("circle", cx=x, cy=y, r=3.2 if series.bold else 2.2, fill=series.colour)


def _bands(fan: Fan, x: Scale, y: Scale) -> Iterator[Markup]:
    for low, high in zip(fan.edges[: len(fan.edges) // 2], fan.edges[::-1], strict=False):
        outline = _points(fan.years, high, x, y) + _points(fan.years, low, x, y)[::-1]
        yield element("path", d=f"{_path(outline)}Z", fill=BLUE, fill_opacity=0.15, class_="band")


def _stacks(panel: Panel) -> Iterator[tuple[Series, Array, Array]]:
    """Each series with where its bars start and end: gains pile up, losses down."""
    gains, losses = np.zeros((2, len(panel.years)))
    for series in panel.series:
        values = np.nan_to_num(series.values)
        starts = np.where(values >= 0, gains, losses)
        yield series, starts, starts + values
        gains, losses = gains + values.clip(min=0), losses + values.clip(max=0)


def _bars(panel: Panel, x: Scale, y: Scale, width: float) -> Iterator[Markup]:
    width = min(width, 40)
    for series, starts, ends in _stacks(panel):
        bars = (
            f"M{x(year) - width / 2:.1f} {y(start):g}V{y(end):g}h{width:.2f}V{y(start):g}Z"
            for year, start, end in zip(panel.years, starts, ends, strict=True)
        )
        yield element("path", d="".join(bars), fill=series.colour)


def _end_labels(panel: Panel, width: float, say: Language) -> list[Series]:
    """The labels in the right margin, each with the one value at which it belongs."""
    ends = [(s, (a + b) / 2) for s, a, b in _stacks(panel)] if panel.stacked else []
    ends = ends or [(series, series.values) for series in panel.series]
    if panel.fan:
        for label, edge in zip(panel.fan_labels, panel.fan.edges[[0, -1]], strict=False):
            ends.append((Series(label, edge, bold=False), edge))
    # Where a name and a value do not both fit, the name stays: the table below has the value.
    has_room = width > 500 or all(svg.width_of(s.label) <= 0.2 * width for s, _ in ends)
    room = (0.4 if panel.shows_values and not has_room else 0.3) * width
    labels = []
    for series, values in ends:
        last = values[np.isfinite(values)][-1:]
        shows_value = panel.shows_values and len(last) and (has_room or not series.label)
        value = say.number(last[0], panel.decimals) if shows_value else ""
        if len(last) and (
            label := " · ".join(filter(None, [value, svg.fitted(series.label, room)]))
        ):
            labels.append(Series(label, last, series.colour, series.bold))
    return labels


def _spread(wanted: Sequence[float], top: float, bottom: float) -> list[float]:
    """Heights as close to those wanted as they can be, in their order and a line apart."""
    order = sorted(range(len(wanted)), key=wanted.__getitem__)
    # With the lines between them taken out, this is isotonic regression by pooling neighbours.
    pools: list[list[float]] = []
    for rank, number in enumerate(order):
        pools.append([wanted[number] - rank * _LINE_HEIGHT])
        while len(pools) > 1 and np.mean(pools[-2]) > np.mean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    lowest = bottom - 4 - (len(wanted) - 1) * _LINE_HEIGHT
    starts = [max(min(float(np.mean(pool)), lowest), top) for pool in pools for _ in pool]
    return [starts[rank] + rank * _LINE_HEIGHT for rank in map(order.index, range(len(wanted)))]
