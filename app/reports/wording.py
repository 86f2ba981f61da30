"""What the figures say, in sentences and names."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.demography.structure import per
from app.reports.figures import Ages, Figures
from app.reports.intervals import LEVELS, Intervals
from app.reports.language import Language
from app.tables.arrays import Array

_NAMED_REGIONS = 4


class Hypothesis(NamedTuple):
    name: str
    unit: str
    values: Array
    """By scenario and year of `Figures.hypotheses`."""
    decimals: int


class Wording:
    def __init__(self, figures: Figures, intervals: Intervals, say: Language) -> None:
        self.figures, self.intervals, self.say = figures, intervals, say

    @property
    def title(self) -> str:
        return self.figures.run.name or self.say("report.kind")

    @property
    def place(self) -> str:
        """The regions that the report is narrowed to, or the run's only one."""
        regions = self.figures.regions
        if regions == [self.title]:
            return ""
        if not self.figures.region_filter and len(regions) != 1:
            return ""
        if len(regions) <= _NAMED_REGIONS:
            return ", ".join(regions)
        return self.say("regions.chosen", count=self.say.number(len(regions)))

    @property
    def scope(self) -> str:
        """` (Women, aged 65 and over)`, where totals are not of everybody."""
        ages = self.figures.ages
        return self._scope(*([] if ages == Ages(0) else [self.say.ages(*ages)]))

    @property
    def scope_without_ages(self) -> str:
        return self._scope()

    @property
    def flow_unit(self) -> str:
        step = self.figures.step
        return self.say("unit.per_year") if step == 1 else self.say("unit.per_step", years=step)

    def subtitle(self, unit: str, one_scenario: bool = False) -> str:
        name = self.figures.focus_name if one_scenario else None
        scenario = self.say("report.scenario", name=name) if name else ""
        return " · ".join(filter(None, [unit, scenario, self.place]))

    @property
    def summary(self) -> str:
        figures, say = self.figures, self.say
        first, last = figures.total[figures.focus, [0, -1]]
        if np.isnan(first + last):
            return say("summary.no_total")
        steady = abs(last - first) <= 0.005 * first
        name = figures.focus_name
        sentences = [
            say(
                "summary.steady"
                if steady
                else "summary.grows"
                if last > first
                else "summary.falls",
                scope=self.scope,
                scenario=say("summary.in_scenario", name=name) if name else "",
                start=say.number(first),
                end=say.number(last),
                change=say.change(first, last),
                first=figures.years[0],
                last=figures.years[-1],
            )
        ]
        if (fan := self.intervals.total) and np.isfinite(fan.edges[:, -1]).all():
            low, high = map(say.number, fan.edges[[0, -1], -1])
            key = "fan.summary" if self.intervals.draws else "fan.error_summary"
            sentences.append(say(key, low=low, high=high))
        if len(figures.scenarios) > 1 and len(ends := figures.last_totals) > 1:
            low, high = say.number(ends.min()), say.number(ends.max())
            sentences.append(say("summary.range", count=len(ends), low=low, high=high))
        return " ".join(sentences)

    @property
    def fan_labels(self) -> list[str]:
        """The names of a fan's lowest and highest edge."""
        if not self.intervals.draws:
            return [self.say("fan.minus_error"), self.say("fan.plus_error")]
        return [self.say("fan.quantile", percent=round(100 * LEVELS[i])) for i in (0, -1)]

    @property
    def fan_note(self) -> str:
        say, draws, name = self.say, self.intervals.draws, self.figures.focus_name
        scenario = say("summary.in_scenario", name=name) if name else ""
        key = "fan.note" if draws else "fan.error_note"
        return say(key, draws=say.number(draws), scenario=scenario)

    @property
    def caveats(self) -> list[str]:
        """What a reader must know so as not to take a part for the whole."""
        figures, say = self.figures, self.say
        caveats = []
        if figures.ages != Ages(figures.bounds[0], figures.bounds[-1]):
            caveats.append(say("caveat.ages", ages=say.ages(*figures.ages)))
        if figures.years[-1] < figures.run.last_year:
            caveats.append(say("caveat.years", year=figures.years[-1]))
        if len(figures.scenarios) < len(every := figures.axes["scenario"]):
            caveats.append(say("caveat.scenarios", shown=len(figures.scenarios), all=len(every)))
        if any(figures.layout.year_flags.get("interpolated", ())):
            caveats.append(say("caveat.interpolated"))
        return caveats

    @property
    def natural_change(self) -> str:
        figures = self.figures
        if not {"births", "deaths"} <= figures.flows.keys() or figures.ages != Ages(0):
            return ""
        natural = (figures.flows["births"] - figures.flows["deaths"])[figures.focus]
        years, natural = (
            np.array(figures.years)[np.isfinite(natural)],
            natural[np.isfinite(natural)],
        )
        if (natural > 0).all():
            return self.say("components.more_births")
        if (natural < 0).all():
            return self.say("components.more_deaths")
        if natural[-1] < 0 and figures.step == 1:
            return self.say("components.turns", year=years[np.flatnonzero(natural >= 0)[-1] + 1])
        return ""

    @property
    def regional_change(self) -> str:
        figures, say = self.figures, self.say
        first, last = figures.by_region
        changes = per(last, first) - 1
        if np.isfinite(changes).sum() < 2:
            return ""
        low, high = int(np.nanargmin(changes)), int(np.nanargmax(changes))
        growing = int((last > first + 1e-6).sum())
        key = {0: "regions.none_grows", len(first): "regions.all_grow"}.get(
            growing, "regions.some_grow"
        )
        return (
            say(key, growing=say.number(growing), all=say.number(len(first)))
            + " "
            + say(
                "regions.range",
                low=say.percent(changes[low], signed=True),
                lowest=figures.regions[low],
                high=say.percent(changes[high], signed=True),
                highest=figures.regions[high],
            )
        )

    @cached_property
    def hypotheses(self) -> list[Hypothesis]:
        """Fertility, migration and life expectancy, at birth or else at 65, as far as known."""
        figures, say = self.figures, self.say
        frame = figures.hypotheses
        known = {
            name: frame[name].to_numpy().reshape(max(len(figures.scenarios), 1), -1)
            for name in frame.columns.drop(["scenario", "year"], errors="ignore")
            if (frame[name].abs() > 1e-6).any()
        }
        shown = []
        if "total_fertility" in known:
            name, unit = say("hypotheses.fertility"), say("hypotheses.children")
            shown.append(Hypothesis(name, unit, known["total_fertility"], 2))
        if "net_migration" in known:
            name = say("flow.net_migration")
            shown.append(Hypothesis(name, self.flow_unit, known["net_migration"], 0))
        for suffix in [f"_{sex}" for sex in figures.axes["sex"]] or [""]:
            age = 0 if f"life_expectancy_0{suffix}" in known else 65
            if (values := known.get(f"life_expectancy_{age}{suffix}")) is not None:
                name = say(f"hypotheses.life{suffix}", age=say(f"hypotheses.at_{age}"))
                shown.append(Hypothesis(name, say("hypotheses.years"), values, 1))
        return shown

    def _scope(self, *more: str) -> str:
        axes = self.figures.axes
        only = [self.say(f"only.{axes[d][0]}") for d in ("nationality", "sex") if len(axes[d]) == 1]
        return f" ({', '.join([*only, *more])})" if only or more else ""
