"""Where the path to a target starts."""

import numpy as np

from app.calculators.inputs import Inputs
from app.calculators.trajectories import notice_plainer_fit
from app.demography import Array, trends
from app.demography.component import FOREIGN
from app.demography.trends import Start
from app.runs.component.derivation.goals import Goal
from app.runs.component.derivation.levers import Lever
from app.runs.component.derivation.past import Past

FEWEST_EVENTS = 100
"""With fewer births or deaths in a year, a group's observed indicator is mostly chance."""


def observed_start(
    past: Past, lever: Lever, goal: Goal, first_year: int, fertile: slice, inputs: Inputs
) -> Start | None:
    """Each group's forecast from its observed indicator; NaN where that cannot be trusted."""
    exposures = {flow: e for flow, e in past.observed.flows.items() if flow in lever.flows}
    if not exposures or past.entry_scale is not None:
        return None
    years = np.array(past.observed.axes["year"] or [first_year - 1])
    is_used = np.all([e.is_observed for e in exposures.values()], axis=0) & (years < first_year)
    if not is_used.any():
        return None
    flows = {}
    for flow, (events, at_risk, _) in exposures.items():
        concerned = {"births_by_mother": np.s_[..., :1, :], "naturalisations": FOREIGN}
        flows[flow] = (
            events[is_used][:, past.regions][concerned.get(flow, ...)],
            np.broadcast_to(at_risk, events.shape)[is_used][:, past.regions][
                concerned.get(flow, ...)
            ],
        )
    history: Array = np.moveaxis(lever.measure(flows, goal.summed, fertile), 0, -1)
    is_sound = np.isfinite(history).all(axis=-1)
    if not lever.is_count:
        ((events, _),) = flows.values()
        is_sound &= events.sum(axis=(*goal.summed, -1), keepdims=True).min(axis=0) >= FEWEST_EVENTS
    notice_plainer_fit(trends.fit_for(years[is_used]), "a path to a target", inputs)
    if (last := years[is_used][-1]) < first_year - 1:
        message = f"{goal.indicator} is observed until {last}, so its path starts from a forecast "
        inputs.notice("history_ends_early", message + f"{first_year - last} years ahead.")
    start = trends.start_of(years[is_used], np.nan_to_num(history), first_year)
    return Start(*(np.where(is_sound, part, np.nan) for part in start))
