"""The measures of an evaluation's rows: of one scenario, and of groups of rows."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from app.calculators.inputs import Inputs
from app.demography.accuracy import accuracy_of, coverage
from app.faults import InputError, TooLarge
from app.runs.view import split_terms
from app.schemas.base import Row
from app.schemas.evaluations import Summary
from app.tables.arrays import Array
from app.tables.catalogue import DIMENSIONS
from app.tables.exports import json_rows

MAX_SUMMARIES = 20_000
_NUMBERS = ("projected", "observed", "percentage_error", "no_change", "lower", "upper")


def summary_of(rows: pd.DataFrame, inputs: Inputs) -> Summary:
    """Errors of several scenarios are never pooled: this is of `reference`, or of the first."""
    if zeros := int(rows["percentage_error"].isna().sum()):
        message = (
            f"{zeros:,} cells were observed as zero. They have no percentage error, "
            "and count in wmape, rmse and coverage only."
        )
        inputs.notice("observed_zero", message)
    scenario = None
    if "scenario" in rows:
        scenarios = rows["scenario"].unique().tolist()
        scenario = "reference" if "reference" in scenarios else scenarios[0]
        rows = rows[rows["scenario"] == scenario]
        if len(scenarios) > 1:
            message = f"summary is of the scenario {scenario}; summaries has all {len(scenarios)}."
            inputs.notice("summary_of_one_scenario", message)
    return Summary(scenario=scenario, **_measures(_numbers(rows)))


def summaries_of(rows: pd.DataFrame, terms: Sequence[str]) -> list[Row]:
    present = [dimension for dimension in DIMENSIONS if dimension in rows]
    asked = split_terms(terms)
    if unknown := [name for name in asked if name not in (*present, "scenario")]:
        hint = f"They have: {', '.join(present)}."
        message = "The rows have no such dimension."
        raise InputError(message, hint=hint, field="summary_by", value=unknown[0])
    by = [dimension for dimension in present if dimension in ("scenario", *asked)]
    groups = rows.groupby(by or (lambda _: 0), observed=True)
    if groups.ngroups > MAX_SUMMARIES:
        message = f"There would be {groups.ngroups:,} summaries; the limit is {MAX_SUMMARIES:,}."
        raise TooLarge(message, hint="Give fewer dimensions.", field="summary_by")
    members = sorted(groups.indices.values(), key=lambda positions: positions[0])
    labelled = [*by, *(["age_end"] if "age" in by and "age_end" in rows else [])]
    labels = json_rows(rows[labelled].iloc[[at[0] for at in members]]) or [{}]
    numbers = _numbers(rows)
    summaries = []
    for label, at in zip(labels, members, strict=True):
        measures = _measures({name: column[at] for name, column in numbers.items()})
        no_change = {f"no_change_{name}": v for name, v in measures.pop("no_change").items()}
        summaries.append(label | measures | no_change)
    return summaries


def _numbers(rows: pd.DataFrame) -> dict[str, Array]:
    return {name: rows[name].to_numpy() for name in _NUMBERS if name in rows}


def _measures(rows: Mapping[str, Array]) -> dict[str, Any]:
    observed = rows["observed"]
    return {
        **accuracy_of(rows["projected"], observed)._asdict(),
        "cells": len(observed),
        "cells_observed_as_zero": int(pd.isna(rows["percentage_error"]).sum()),
        "coverage": coverage(rows["lower"], rows["upper"], observed) if "lower" in rows else None,
        "no_change": accuracy_of(rows["no_change"], observed)._asdict(),
    }
