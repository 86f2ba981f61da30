"""The charts of a run: what each shows, and what it is called."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np
from markupsafe import Markup

from app.faults import InputError, NotFound
from app.reports.charts import svg
from app.reports.charts.panels import Panel, Series, draw_panels
from app.reports.charts.pyramid import Pyramid
from app.reports.charts.ranking import draw_ranking
from app.reports.charts.svg import BLUE, GREY, INK, PALE_BLUE, RUST, Drawing
from app.reports.figures import Ages, Figures
from app.reports.intervals import Intervals
from app.reports.language import Language, capital
from app.reports.wording import Wording
from app.tables.arrays import Array

ChartName = Literal[
    "population", "pyramid", "components", "school-age", "elderly", "regions", "hypotheses"
]
WIDE, NARROW = 720, 350
MAX_REGIONS = 30


@dataclass(frozen=True)
class Chart:
    title: str
    subtitle: str
    draw: Callable[[float], Drawing]
    """Takes the width that there is."""
    note: str = ""

    def inline(self, width: float) -> Markup:
        return svg.picture(self.draw(width), f"{self.title}. {self.subtitle}")


class Charts:
    """A chart is None where the run has nothing to show in it."""

    def __init__(self, figures: Figures, say: Language) -> None:
        self.figures, self.say = figures, say
        self.intervals = Intervals(figures)
        self.words = Wording(figures, self.intervals, say)

    def named(self, name: ChartName, year: int | None = None) -> Chart | None:
        if name == "pyramid":
            return self.pyramid(year)
        if year is not None:
            raise InputError("Only the pyramid is drawn for one year.", field="year", value=year)
        return {
            "population": self.population,
            "components": self.components,
            "school-age": lambda: self._age_groups("school", self.figures.school_ages),
            "elderly": lambda: self._age_groups("elderly", self.figures.old_ages),
            "regions": self.regions,
            "hypotheses": self.hypotheses,
        }[name]()

    def file(self, name: ChartName, year: int | None = None) -> str:
        """A chart as a document of its own, with its title, its note and its source."""
        chart = self.named(name, year)
        if chart is None:
            hint = "Its report shows the charts that it has."
            raise NotFound(f"The run has nothing to show in the chart {name}.", hint=hint)
        drawing, margin = chart.draw(WIDE), 20
        parts, y = [], margin - 6.0

        def write(words: str, size: int, colour: str | None = None) -> None:
            nonlocal y
            for line in svg.wrapped(words, drawing.width, size) if words else []:
                y += 1.35 * size
                parts.append(
                    svg.text(line, margin, y, bold=bool(colour), font_size=size, fill=colour)
                )

        write(chart.title, 17, INK)
        write(chart.subtitle, 13)
        parts.append(svg.placed(drawing, margin, y + 18))
        y += drawing.height + 26
        write(chart.note, 11)
        write(self.say("report.source", name=self.words.title), 11)
        paper = svg.element("rect", width="100%", height="100%", fill="#fff")
        content = svg.joined([svg.element("title", chart.title), paper, *parts])
        page = Drawing(drawing.width + 2 * margin, round(y + margin), content)
        return str(svg.picture(page, f"{chart.title}. {chart.subtitle}", lang=self.say.code))

    def population(self) -> Chart | None:
        figures, say = self.figures, self.say
        if np.isnan(figures.total).all():
            return None
        lines, fan = self._scenarios(figures.total), self.intervals.total
        labels = self.words.fan_labels if self.intervals.draws else ()
        panel = Panel(figures.years, lines, fan=fan, fan_labels=labels, shows_values=True)
        title = say("population.by_scenario" if len(figures.scenarios) > 1 else "population.title")
        return self._over_time(title + self.words.scope, say("unit.people"), [panel])

    @cached_property
    def pyramids(self) -> Pyramid:
        """The pyramids of `Figures.age_years`."""
        figures = self.figures
        return Pyramid(figures.by_age[figures.focus], figures.axes["sex"], figures.bounds)

    def pyramid(self, year: int | None = None) -> Chart:
        figures, say = self.figures, self.say
        if year is None:
            years, pyramid = figures.age_years, self.pyramids
            year = figures.years[-1]
        else:
            years = sorted({figures.axes["year"][0], year})
            people = figures.people_by_age(years)[figures.focus]
            pyramid = Pyramid(people, figures.axes["sex"], figures.bounds)
        unit = say("pyramid.per_year")
        if pyramid.group_width > 1:
            unit = say("pyramid.per_group", years=pyramid.group_width)
        drawing = pyramid.draw(years, years.index(year), say)
        note = say("pyramid.unknown") if np.isnan(pyramid.lengths).any() else ""
        return Chart(say("pyramid.title"), self.words.subtitle(unit, True), lambda _: drawing, note)

    def components(self) -> Chart | None:
        figures, say = self.figures, self.say
        flows = {name: flow[figures.focus] for name, flow in figures.flows.items()}
        ends = np.isfinite([*flows.values()]).any(axis=0)
        if not ends.any():
            return None
        years = np.array(figures.years)[ends].tolist()
        lines = [
            Series(say(f"flow.{name}"), flows[name][ends], colour, dashed=name == "deaths")
            for name, colour in (("births", BLUE), ("deaths", RUST))
            if name in flows
        ]
        bars = []
        if "births" in flows:
            natural = flows["births"] - flows.get("deaths", 0)
            bars.append(Series(say("components.natural"), natural[ends]))
        if figures.net_migration is not None:
            net = figures.net_migration[figures.focus]
            bars.append(Series(say("components.migration"), net[ends], PALE_BLUE))
        events = say("components.events") if len(lines) > 1 else "".join(s.label for s in lines)
        panels = [
            Panel(years, lines, events, from_zero=True),
            Panel(years, bars, say("components.nets"), stacked=True),
        ]
        title, unit = say("components.title") + self.words.scope, self.words.flow_unit
        return self._over_time(title, unit, [panel for panel in panels if panel.series], True)

    def regions(self) -> Chart | None:
        figures, say = self.figures, self.say
        if len(figures.regions) < 2:
            return None
        largest = np.argsort(-figures.by_region[0], kind="stable")[:MAX_REGIONS]
        names = [figures.regions[i] for i in largest]
        years = figures.years[0], figures.years[-1]
        note = ""
        if len(names) < len(figures.regions):
            note = say("regions.largest", shown=len(names), all=say.number(len(figures.regions)))
        return Chart(
            say("regions.title") + self.words.scope,
            self.words.subtitle(say("unit.people"), True),
            partial(draw_ranking, names, figures.by_region[:, largest], years, say=say),
            note,
        )

    def hypotheses(self) -> Chart | None:
        years = self.figures.hypotheses["year"].unique().tolist()
        panels = [
            Panel(years, self._scenarios(h.values), h.name, h.unit, decimals=h.decimals)
            for h in self.words.hypotheses
        ]
        # A line through the first and the last of many years would claim a path.
        if not panels or len(years) < min(3, len(self.figures.step_ends)):
            return None
        return self._over_time(self.say("hypotheses.title"), self.say("hypotheses.unit"), panels)

    def _age_groups(self, key: str, groups: Sequence[Ages]) -> Chart | None:
        figures, say = self.figures, self.say
        panels = []
        for ages in groups:
            people = figures.aged(ages)
            known = np.flatnonzero(np.isfinite(people[figures.focus]))
            years = [figures.age_years[i] for i in known]
            first, last = people[figures.focus, known[[0, -1]]]
            summary = f"{say.number(first)} → {say.number(last)} ({say.change(first, last)})"
            if years[-1] != figures.years[-1]:
                summary += f", {years[0]}–{years[-1]}"
            if len(figures.scenarios) > 1:
                summary += f", {figures.focus_name}"
            title = capital(say.ages(*ages))
            if stage := say.get(f"school.{ages.first:g}_{ages.stop:g}", ""):
                title += f" · {stage}"
            lines = self._scenarios(people[:, known])
            panels.append(Panel(years, lines, title, summary, self.intervals.aged(ages)))
        if not panels:
            return None
        title = say(f"{key}.title") + self.words.scope_without_ages
        return self._over_time(title, say("unit.people"), panels)

    def _scenarios(self, values: Array) -> list[Series]:
        """One line per scenario, that in focus standing out."""
        figures = self.figures
        names = figures.scenarios if len(figures.scenarios) > 1 else [""]
        return [
            Series(name, line) if number == figures.focus else Series(name, line, GREY, bold=False)
            for number, (name, line) in enumerate(zip(names, values, strict=True))
        ]

    def _over_time(
        self, title: str, unit: str, panels: Sequence[Panel], one_scenario: bool = False
    ) -> Chart:
        draw = partial(draw_panels, panels, say=self.say)
        note = self.words.fan_note if any(panel.fan for panel in panels) else ""
        return Chart(title, self.words.subtitle(unit, one_scenario), draw, note)
