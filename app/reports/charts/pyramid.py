"""The age pyramid: one year as a surface, the base year as its outline."""

from collections.abc import Sequence

import numpy as np

from app.reports.charts import svg
from app.reports.charts.svg import INK, PALE_BLUE, Drawing, Scale, element, text
from app.reports.language import Language
from app.tables.arrays import Array

WIDTH, HEIGHT = 420, 420
_TOP, _BOTTOM, _GUTTER = 50, HEIGHT - 24, 20


class Pyramid:
    """`people` has the axes (year, sex, age), and starts with the base year.

    `bounds` are the exact ages between the groups. Where groups differ in width, bars show people
    per year of age, so that their areas compare. An open group is drawn as wide as the one below.
    """

    def __init__(self, people: Array, sexes: Sequence[str], bounds: Array) -> None:
        self.sexes = sexes or [""]
        self.is_open = bounds[-1] == np.inf
        widths = np.diff(bounds)
        if self.is_open:
            widths[-1] = widths[-2] if len(widths) > 1 else 1
        self.edges = bounds[0] + np.concatenate([[0], widths.cumsum()])
        self.group_width = int(widths[0]) if (widths == widths[0]).all() else 1
        self.lengths = people * self.group_width / widths
        longest = max(1.02 * float(np.nan_to_num(self.lengths).max()), 1)
        levels = svg.ticks(0, longest, 4 if len(self.sexes) > 1 else 7, least_step=1)
        self.levels = [level for level in levels if level <= longest]
        self.y = Scale(self.edges[0], self.edges[-1], _BOTTOM, _TOP)
        middle = WIDTH / 2 if len(self.sexes) > 1 else _GUTTER
        left, right = (middle - _GUTTER, 24), (middle + _GUTTER, WIDTH - 24)
        self.middle = middle
        self.sides = [
            Scale(0, longest, *(left if sex == "m" and len(self.sexes) > 1 else right))
            for sex in self.sexes
        ]

    def shape(self, year: int) -> str:
        """The path around the bars of the year at a position. Unknown ages have no bar."""
        path = ""
        for x, lengths in zip(self.sides, np.nan_to_num(self.lengths[year]), strict=True):
            tops = zip(lengths, self.edges[1:], strict=True)
            steps = "".join(f"H{x(length):g}V{self.y(top):g}" for length, top in tops)
            path += f"M{x.start:g} {_BOTTOM}{steps}H{x.start:g}"
        return path

    def draw(self, years: Sequence[int], year: int, say: Language) -> Drawing:
        parts = [element("path", d=self.shape(year), fill=PALE_BLUE, class_="pyramid-shape")]
        for sex, x in zip(self.sexes, self.sides, strict=True):
            for level in self.levels:
                if level:
                    parts.insert(0, svg.rule(x(level), _TOP, x(level), _BOTTOM))
                label = say.number(level)
                if len(self.levels) < 4 or len(label) < 8 or level in self.levels[::2]:
                    parts.append(text(label, x(level), _BOTTOM + 18, "middle"))
            parts.append(svg.rule(x.start, _BOTTOM, x.end, _BOTTOM, svg.MUTED))
            if sex:
                anchor = "start" if x.end > x.start else "end"
                label = say(f"sex.{sex}")
                parts.append(text(label, x.start, _TOP - 10, anchor, bold=True, fill=INK))
        parts += [
            element("path", d=self.shape(0), fill="none", stroke=INK, stroke_width=1.1),
            text(say("pyramid.age"), self.middle, _TOP - 10, "middle"),
            *(text(label, self.middle, at + 4, "middle") for label, at in self._age_labels()),
            element("rect", x=0, y=3, width=18, height=12, fill=PALE_BLUE),
            text(
                str(years[year]), 24, 14, bold=True, fill=INK, font_size=14, class_="pyramid-year"
            ),
            element("rect", x=76, y=3.5, width=17, height=11, fill="none", stroke=INK),
            text(str(years[0]), 99, 14, fill=INK, font_size=14),
        ]
        return Drawing(WIDTH, HEIGHT, svg.joined(parts))

    def _age_labels(self) -> list[tuple[str, float]]:
        """Each label at the middle of its group: all groups if there is room, else round ages."""
        firsts, stops = self.edges[:-1].astype(int), self.edges[1:].astype(int)
        labels = [
            (f"{a}–{b - 1}" if b - a > 1 else str(a), self.y((a + b) / 2))
            for a, b in zip(firsts, stops, strict=True)
        ]
        if self.is_open:
            labels[-1] = f"{firsts[-1]}+", labels[-1][1]
        step = 1 if len(labels) <= 24 else 5 if self.edges[-1] - self.edges[0] <= 60 else 10
        shown = labels[-1:] if self.is_open else []
        for first, label in zip(firsts[::-1], labels[::-1], strict=True):
            if first % step == 0 and (not shown or label[1] - shown[-1][1] >= 13):
                shown.append(label)
        return shown
