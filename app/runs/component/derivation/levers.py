"""The indicators that can be targets, and the one setting by which each is moved.

Arrays end with the axes (region, nationality, sex, age). A setting has length 1 along age, and 0
leaves the hypotheses as they are. Every indicator rises with its setting, except life expectancy.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from app.demography import Array, calot, indicators, quotients, ratio
from app.demography.component import AGE, FOREIGN, REGION, Balance, migrant_exposure

Given = Mapping[str, Array]
"""The fields of `Hypotheses`, and those of moves if there are any."""
Flows = Mapping[str, tuple[Array, Array]]
"""The events of some flows, and the people at risk of them."""

_EXITS = ("emigration_quotient", "departure_quotient", "naturalisation_quotient")
_IS_FOREIGN = np.array([1.0, 0.0]).reshape(2, 1, 1)
_SOMEBODY = 1e-9


class Lever(NamedTuple):
    indicator: str
    flows: Mapping[str, int]
    """The flows that the indicator is made of, with their signs."""
    columns: tuple[str, ...]
    """The hypotheses that it moves."""
    turn: Callable[..., tuple[Array, ...]]
    """From a setting, the fertile ages and these hypotheses, to their new values."""
    bounds: tuple[float, float]
    tolerance: float

    @property
    def is_count(self) -> bool:
        return self.flows.keys().isdisjoint({"deaths", "births_by_mother"})

    def measure(self, flows: Flows, summed: tuple[int, ...], fertile: slice) -> Array:
        """The indicator of the groups that remain when the axes `summed` are pooled."""
        if self.is_count:
            totals = (
                sign * flows[flow][0].sum(axis=(*summed, AGE), keepdims=True)
                for flow, sign in self.flows.items()
                if flow in flows
            )
            return sum(totals, np.zeros(1))
        (flow,) = self.flows
        events, at_risk = (counts.sum(axis=summed, keepdims=True) for counts in flows[flow])
        if flow == "deaths":
            is_closed = events[..., -1].all()
            rates = (ratio if is_closed else quotients.closed_death_quotients)(events, at_risk)
            return indicators.life_expectancy(rates)[..., np.newaxis]
        rates = ratio(events[..., fertile], at_risk[..., fertile])
        if self.indicator == "total_fertility":
            return indicators.total_fertility(rates)[..., np.newaxis]
        ages = np.arange(events.shape[AGE])[fertile]
        return indicators.mean_age_at_childbearing(rates, ages)[..., np.newaxis]


def _later_births(setting: Array, fertile: slice, rates: Array) -> tuple[Array]:
    shifted = np.zeros(np.broadcast_shapes(rates.shape, setting.shape))
    shifted[..., fertile] = calot.shift_fertility(rates[..., fertile], setting).clip(max=1)
    return (shifted,)


def _in_proportion(setting: Array, fertile: slice, rates: Array) -> tuple[Array]:
    return (np.minimum(rates * (1 + setting), 1),)


def _more_deaths(setting: Array, fertile: slice, death_quotients: Array) -> tuple[Array]:
    return (calot.shift_mortality(death_quotients, setting),)


def _more_entries(
    setting: Array, fertile: slice, entries: Array, exit_quotients: Array
) -> tuple[Array, Array]:
    """Entries make the net. Below half of their level, exits rise in the same proportion."""
    factor = np.exp(setting)
    return entries * factor, exit_quotients * np.maximum(1, 0.5 / factor)


def _more_attractive(setting: Array, fertile: slice, weights: Array) -> tuple[Array]:
    return (weights * np.exp(setting),)


_of_fertility = partial(Lever, flows={"births_by_mother": 1}, columns=("fertility_rate",))
_of_migration = partial(Lever, turn=_more_entries, bounds=(-4.5, 10), tolerance=0.05)
_WITHIN_COUNTRY = {"arrivals": 1, "departures": -1, "moves_in": 1, "moves_out": -1}

LEVERS = {
    "mean_age_at_childbearing": _of_fertility(
        "mean_age_at_childbearing",
        turn=_later_births,
        bounds=calot.FERTILITY_SHIFTS,
        tolerance=1e-4,
    ),
    "total_fertility": _of_fertility(
        "total_fertility", turn=_in_proportion, bounds=(-1, 7), tolerance=1e-5
    ),
    "life_expectancy_0": Lever(
        "life_expectancy_0",
        flows={"deaths": -1},
        columns=("death_quotient",),
        turn=_more_deaths,
        bounds=calot.MORTALITY_SHIFTS,
        tolerance=1e-4,
    ),
    "naturalisations": Lever(
        "naturalisations",
        flows={"naturalisations": 1},
        columns=("naturalisation_quotient",),
        turn=_in_proportion,
        bounds=(-1, 99),
        tolerance=0.05,
    ),
    "net_international_migration": _of_migration(
        "net_international_migration",
        flows={"immigrants": 1, "emigrants": -1},
        columns=("immigrants", "emigration_quotient"),
    ),
    "net_internal_migration": _of_migration(
        "net_internal_migration", flows=_WITHIN_COUNTRY, columns=("arrivals", "departure_quotient")
    ),
    "net_moves": Lever(
        "net_internal_migration",
        flows=_WITHIN_COUNTRY,
        columns=("move_in_share",),
        turn=_more_attractive,
        bounds=(-20, 20),
        tolerance=0.05,
    ),
}
"""`net_moves` serves where the regions make up the country, and so have no arrivals."""


def turned(baseline: Given, settings: Mapping[str, Array], fertile: slice) -> dict[str, Array]:
    """The hypotheses at some settings of the levers."""
    given = dict(baseline)
    for name, lever in LEVERS.items():
        if name in settings:
            moved = lever.turn(settings[name], fertile, *(given[c] for c in lever.columns))
            given.update(zip(lever.columns, moved, strict=True))
    return given | _exits_within_room(given)


def flows_of(given: Given, balance: Balance, *, steers_moves: bool) -> Flows:
    """The events that some hypotheses give among the people of a projected year.

    Where a cell is empty, a rate still counts as if it had somebody.
    """
    cohorts = balance.population_start + balance.births
    at_risk = quotients.at_risk_of_dying(cohorts, balance.population, balance.deaths) + _SOMEBODY
    women = (balance.population_start + balance.population)[..., :1, :] / 2 + _SOMEBODY
    nobody = np.zeros(cohorts.shape)
    moves_in = balance.moves_in
    if steers_moves:
        weights = given["move_in_share"] + _SOMEBODY**3
        shares = weights / weights.sum(axis=REGION, keepdims=True)
        moves_in = shares * balance.moves_out.sum(axis=REGION, keepdims=True)
    counts = {
        "immigrants": given["immigrants"] + nobody,
        "emigrants": given["emigration_quotient"] * cohorts,
        "arrivals": given["arrivals"] + nobody,
        "departures": given["departure_quotient"] * cohorts,
        "moves_in": moves_in + nobody,
        "moves_out": balance.moves_out + nobody,
        "naturalisations": given["naturalisation_quotient"] * cohorts[FOREIGN],
    }
    return {
        "deaths": (given["death_quotient"] * at_risk, at_risk),
        "births_by_mother": (given["fertility_rate"] * women, women),
        **{flow: (events, cohorts) for flow, events in counts.items()},
    }


def _exits_within_room(given: Given) -> dict[str, Array]:
    """Exits, lowered in the cells where they and the deaths would take more than everybody."""
    dying = given["death_quotient"]
    room = (1 - dying) / (1 - migrant_exposure(dying.shape[AGE]) * dying)
    columns = [column for column in (*_EXITS, "move_out_quotient") if column in given]
    leaving = sum((given[c] for c in columns if c != "naturalisation_quotient"), np.zeros(1))
    naturalised = given["naturalisation_quotient"]
    if naturalised.any():
        leaving = leaving + naturalised * _IS_FOREIGN
    if (leaving <= room).all():
        return {}
    factor = np.where(leaving > room, ratio(room, leaving), 1)
    lowered = {column: given[column] * factor for column in columns}
    return lowered | {"naturalisation_quotient": lowered["naturalisation_quotient"][FOREIGN]}
