"""Fertility rates and the sex ratio of a survival-ratio run."""

import numpy as np

from app.demography.survival_ratio import FEMALE
from app.faults import InputError
from app.runs.survival_ratio.hypotheses import Column, Scope, by_cohort
from app.schemas.survival_ratio import SurvivalRatioRequest
from app.tables.arrays import Array

_LOWEST_SEX_RATIO = 0.5


def fertility_of(column: Column, scope: Scope) -> dict[str, Array]:
    """Each cohort's rates at the start and at the end of a step, for women only."""
    grid = scope.grid
    if not column:
        message = (
            "No table has fertility_rate, so nobody enters the youngest ages. "
            "As they empty, they are left out of the result."
        )
        scope.inputs.notice("youngest_ages_unknown", message)
        return dict.fromkeys(("fertility_at_start", "fertility_at_end"), scope.zeros())
    _require_mothers_and_children(column, scope)
    rates = _of_women(column, scope)
    if (rates[..., np.array(column.ages) < grid.step] > 0).any():
        raise column.tables[0].error(
            f"fertility_rate is above 0 below age {grid.step}.",
            hint="age is that of the mother.",
            column="fertility_rate",
        )
    if column.ages.step > grid.width:
        message = "fertility_rate is given in five-year groups; each age has the rate of its group."
        scope.inputs.notice("age_groups_split", message, column.tables[0].name)
    if column.definition("event") == "event":
        at_start, at_end = column.weights("start"), column.weights("reached")
    else:
        at_start = at_end = column.yearly_weights()
    if (by_cohort(rates, at_end)[..., ~scope.followed] > 0).any():
        raise column.tables[0].error(
            "fertility_rate is above 0 for women who leave the table during a step.",
            hint="Give the population up to a higher age, or set open_age.",
            column="fertility_rate",
        )
    column.notice_yearly_definition()
    return {
        "fertility_at_start": by_cohort(rates, at_start),
        "fertility_at_end": by_cohort(rates, at_end),
    }


def check_sex_ratio(request: SurvivalRatioRequest, scope: Scope) -> None:
    ratio = request.sex_ratio_at_birth
    if not scope.has_births:
        if ratio != SurvivalRatioRequest.model_fields["sex_ratio_at_birth"].default:
            message = "sex_ratio_at_birth has no effect without fertility_rate."
            scope.inputs.notice("unused_option", message)
    elif ratio < _LOWEST_SEX_RATIO and (ratio > 0 or "m" in scope.axes["sex"]):
        raise InputError(
            f"sex_ratio_at_birth is the number of boys per girl, from {_LOWEST_SEX_RATIO} to 2.",
            hint="It can be 0 only for women alone, with rates that count daughters.",
            field="sex_ratio_at_birth",
            value=ratio,
        )
    elif ratio > 0 and "m" not in scope.axes["sex"]:
        message = (
            f"The population has no men, so only {1 / (1 + ratio):.1%} of the births enter it. "
            "If the rates count daughters, set sex_ratio_at_birth to 0."
        )
        scope.inputs.notice("girls_only", message)


def _require_mothers_and_children(column: Column, scope: Scope) -> None:
    for table in column.tables:
        if "age" not in table:
            message, hint = "fertility_rate has no age.", "Give it by the age of the mother."
        elif "f" not in scope.axes["sex"]:
            message = "fertility_rate needs women, but the population has none or has no sex."
            hint = "Give the population a column sex; it may be f throughout."
        elif scope.grid.first > 0:
            message = f"Children cannot enter a population that starts at age {scope.grid.first}."
            hint = "Give the population from age 0, or leave fertility_rate out."
        else:
            continue
        raise table.error(message, hint=hint, column="fertility_rate")


def _of_women(column: Column, scope: Scope) -> Array:
    """Rates are needed from the youngest to the oldest age that has one."""
    ages, given = np.array(column.ages), column.given_ages or column.ages
    women = np.array([[sex == "f"] for sex in scope.axes["sex"]])
    rates = column.rates(women & (ages >= given[0]) & (ages <= given[-1]))
    if (rates[..., 1:, :] > 0).any():
        table = column.tables[0]
        if not (rates[FEMALE] > 0).any():
            raise table.error(
                "fertility_rate applies to women only, but is above 0 only for men.",
                hint="Are the labels exchanged?",
                column="fertility_rate",
            )
        message = "fertility_rate applies to women only; its values for men were not used."
        scope.inputs.notice("unused_values", message, table.name)
    return rates[FEMALE]
