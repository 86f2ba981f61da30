"""Printed tables, and small conversions between frames and requests."""

import json
from pathlib import Path

import numpy as np
import pandas as pd


def published(name, **options):
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv"), **options)


def as_table(frame):
    return {"rows": json.loads(frame.to_json(orient="records", double_precision=15))}


def columns(**given):
    return {"columns": {name: np.asarray(values).tolist() for name, values in given.items()}}


def rows_of(response, key="rows"):
    return pd.DataFrame(response[key])


def gap(actual, expected):
    """The largest absolute difference; NaN, which fails any comparison, if a value is missing."""
    return np.abs(np.asarray(actual, dtype=float) - np.asarray(expected, dtype=float)).max()
