"""The report's key figures and tables, as text."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.demography.structure import per
from app.faults import Scalar
from app.reports.figures import Ages, Figures, round_years
from app.reports.language import Language, capital
from app.reports.provenance import Provenance, Source
from app.reports.wording import Wording
from app.schemas.observed import Target
from app.tables.arrays import Array
from app.tables.catalogue import COLUMNS

_MOST_YEARS, _MOST_GROUPS = 7, 12
_LETTERS_ACROSS_A_PAGE = 104
_SETTINGS_OF_BIRTHS = ("fertile_ages", "sex_ratio_at_birth")
_LAW_PARTS = ("deviation", "persistence", "regional_correlation")
_ERROR_LAW = re.compile(rf"uncertainty\.(\w+)\.({'|'.join(_LAW_PARTS)})")


class Grid(NamedTuple):
    """A table whose rows each start with their heading."""

    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    strong: Sequence[int] = ()
    """The rows that stand out."""

    @property
    def is_crowded(self) -> bool:
        """Whether it fits a printed page only if words are broken."""
        columns = zip(["", *self.headings], *self.rows, strict=True)
        longest = (max(map(len, " ".join(column).split(" "))) for column in columns)
        return sum(letters + 2 for letters in longest) > _LETTERS_ACROSS_A_PAGE


class KeyFigure(NamedTuple):
    name: str
    value: str
    change: str
    before: str


class Tables:
    def __init__(self, figures: Figures, say: Language, words: Wording) -> None:
        self.figures, self.say, self.words = figures, say, words
        self.first, self.last = figures.years[0], figures.years[-1]
        self.order = np.argsort(-figures.total[:, -1], kind="stable").tolist()
        """The scenarios as the chart has them, from the highest to the lowest."""

    def key_figures(self) -> list[KeyFigure]:
        figures, say = self.figures, self.say
        total = figures.total[figures.focus, [0, -1]]
        shown = {say("population.title") + self.words.scope: total}
        top = figures.bounds[-1]
        groups = [Ages(0, 20), Ages(65, top), Ages(80, top), *figures.school_ages]
        for ages in groups[: 3 if top > 65 else None]:
            if ages != figures.ages and ages.first < ages.stop:
                shown[capital(say.ages(*ages))] = self._ends(ages)
        return [
            KeyFigure(
                name,
                say.number(last),
                say.change(first, last),
                say("summary.before", year=self.first, value=say.number(first)),
            )
            for name, (first, last) in shown.items()
            if np.isfinite(first + last)
        ][:4]

    def population(self) -> Grid:
        figures, say = self.figures, self.say
        years = round_years(figures.years, _MOST_YEARS)
        names = self._scenarios(say("population.title"))
        at = [figures.years.index(year) for year in years]
        rows = [
            [name, *map(say.number, total[at]), say.change(total[0], total[-1])]
            for name, total in zip(names, figures.total[self.order], strict=True)
        ]
        focus = self.order.index(figures.focus)
        if fan := self.words.intervals.total:
            edges = zip(self.words.fan_labels, fan.edges[[0, -1]], strict=True)
            rows[focus + 1 : focus + 1] = [
                [f"\u2003{name}", *map(say.number, _at(years, fan.years, edge)), ""]
                for name, edge in edges
            ]
        headings = [*map(str, years), say("table.change")]
        return Grid(say("population.title") + self.words.scope, headings, rows, [focus])

    def age_structure(self) -> Grid | None:
        """Shares and indicators where all ages are known, else the people of each group."""
        figures, say = self.figures, self.say
        rows = []
        if figures.ages == Ages(0):
            total = figures.total[figures.focus, [0, -1]]
            for ages in (Ages(0, 20), Ages(20, 65), Ages(65, 80), Ages(80)):
                if np.isfinite(shares := per(self._ends(ages), total)).all():
                    rows.append([capital(say.ages(*ages)), *map(say.percent, shares)])
        else:
            groups = list(map(Ages, figures.bounds, figures.bounds[1:]))
            if len(groups) > _MOST_GROUPS:
                groups = [*figures.school_ages, *figures.old_ages]
            rows += [[capital(say.ages(*g)), *map(say.number, self._ends(g))] for g in groups]
        written: dict[str, Callable[[float], str]] = {
            "median_age": lambda age: say.number(age, 1),
            "old_age_dependency_ratio": lambda ratio: say.number(100 * ratio, 1),
            "share_foreign": say.percent,
        }
        indicators = figures.of_first_and_last_year(list(written))
        for name, write in written.items():
            if indicators[name].notna().all():
                rows.append([say(f"structure.{name}"), *map(write, indicators[name])])
        headings = [str(self.first), str(self.last)]
        return Grid(say("structure.title"), headings, rows) if rows else None

    def balance(self) -> Grid | None:
        """From the first population to the last. What the flows leave open has a row of its own."""
        figures, say = self.figures, self.say
        start, end = figures.total[self.order][:, [0, -1]].T
        if not figures.flows or np.isnan(figures.total).any():
            return None
        sums = {
            say(f"flow.{name}"): np.nansum(flow[self.order], axis=1)
            * (-1 if name == "deaths" else 1)
            for name, flow in figures.flows.items()
        }
        rest = end - start - sum(sums.values())
        if (np.abs(rest) >= 0.5 + 1e-9 * end).any():
            sums[say("flow.other" if figures.ages == Ages(0) else "flow.ageing")] = rest
        rows = [
            [say("flow.stock", year=self.first), *map(say.number, start)],
            *([name, *(say.number(n, signed=True) for n in row)] for name, row in sums.items()),
            [say("flow.stock", year=self.last), *map(say.number, end)],
        ]
        headings = self._scenarios(say("unit.persons"))
        return Grid(say("components.title"), headings, rows, [0, len(rows) - 1])

    def hypotheses(self) -> Grid | None:
        figures, say = self.figures, self.say
        years = figures.hypotheses["year"].unique()
        rows = []
        for hypothesis in self.words.hypotheses:
            known = np.flatnonzero(np.isfinite(hypothesis.values).any(axis=0))
            for position in sorted({known[0], known[-1]}):
                values = hypothesis.values[self.order, position]
                cells = [say.number(value, hypothesis.decimals) for value in values]
                end = years[position]
                period = end if figures.step == 1 else f"{end - figures.step + 1}–{end}"
                rows.append([f"{hypothesis.name}, {period}", *cells])
        headings = self._scenarios(say("table.value"))
        return Grid(say("hypotheses.title"), headings, rows) if rows else None

    def targets(self, targets: Sequence[Target]) -> Grid | None:
        say, rows = self.say, []
        for target in targets:
            whom = [
                target.scenario and say("report.scenario", name=target.scenario),
                target.region,
                *(say(f"only.{code}") for code in (target.nationality, target.sex) if code),
                *(say(f"target.each_{dimension}") for dimension in target.for_each),
            ]
            period = "–".join(map(str, dict.fromkeys(target.period)))
            for name, value in target.indicators.items():
                heading = " · ".join(filter(None, [say.get(f"target.{name}", name), *whom]))
                decimals = next((d for d in range(3) if round(value, d) == value), 3)
                rows.append([heading, period, say.number(value, decimals)])
        headings = [say("pyramid.year"), say("table.value")]
        return Grid(say("target.title"), headings, rows) if rows else None

    def error_laws(self, settings: Mapping[str, Scalar]) -> Grid | None:
        """How far each component wanders in a run's draws."""
        say = self.say
        laws: dict[str, dict[str, str]] = {}
        for place, value in settings.items():
            if law := _ERROR_LAW.fullmatch(place):
                laws.setdefault(law[1], {})[law[2]] = self._written(value)
        # What a request leaves open was estimated; the notices give the values.
        parts = _LAW_PARTS if len(self.figures.axes["region"]) > 1 else _LAW_PARTS[:2]
        rows = [
            [say.get(f"law.{name}", name), *(law.get(part, say("law.estimated")) for part in parts)]
            for name, law in laws.items()
        ]
        headings = [say(f"law.{part}") for part in parts]
        return Grid(say("law.title"), headings, rows) if rows else None

    def settings(self, provenance: Provenance) -> list[tuple[str, str]]:
        """Those that have no name in the language keep their place in the request."""
        names = {source.place: source.name for source in provenance.sources}
        settings = {
            place: names.get(place) or value
            for place, value in provenance.settings.items()
            if "births" in self.figures.flows or not place.startswith(_SETTINGS_OF_BIRTHS)
        }
        return [
            (self.say.get(f"setting.{place.replace('.', '_')}", place), self._written(value))
            for place, value in settings.items()
            if not _ERROR_LAW.fullmatch(place)
        ]

    def contents(self, source: Source) -> str:
        """`Mortality, Fertility; by year, sex, age`."""
        say = self.say
        values = [say.get(f"column.{c}", c) for c in source.columns if COLUMNS[c].is_value]
        by = [say.get(f"column.{c}", c) for c in source.columns if COLUMNS[c].is_dimension]
        contents = capital(", ".join(values))
        return say("provenance.by", values=contents, dimensions=", ".join(by)) if by else contents

    def _written(self, value: Scalar) -> str:
        if isinstance(value, bool):
            return self.say("table.yes" if value else "table.no")
        if isinstance(value, float):
            return f"{value:.6g}".replace(".", self.say("number.decimal"))
        return str(value)

    def _scenarios(self, otherwise: str) -> list[str]:
        names = self.figures.scenarios
        return [names[number] for number in self.order] if names else [otherwise]

    def _ends(self, ages: Ages) -> Array:
        figures = self.figures
        return figures.aged(ages)[figures.focus, [0, figures.age_years.index(self.last)]]


def _at(wanted: Sequence[int], years: Sequence[int], values: Array) -> list[float]:
    by_year = dict(zip(years, values.tolist(), strict=True))
    return [by_year.get(year, np.nan) for year in wanted]
