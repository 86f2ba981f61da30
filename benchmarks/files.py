"""A synthetic population of 860,520 cells, read from each format."""

import io
import json
from functools import partial

import numpy as np
import pandas as pd

from app.calculators.uploads import read_upload
from app.settings import Settings
from app.tables.arrays import Axes, to_frame
from benchmarks.harness import timed


def main() -> None:
    regions = [f"{number:04d} Commune" for number in range(2130)]
    axes = Axes(
        {
            "region": regions,
            "nationality": ["foreign", "swiss"],
            "sex": ["f", "m"],
            "age": range(101),
        }
    )
    counts = np.random.default_rng(0).integers(0, 3000, axes.shape)
    frame = to_frame(axes, {"population": counts})
    tidy = frame.to_csv(index=False).encode()
    wide = frame.pivot(index=["region", "nationality", "sex"], columns="age", values="population")
    wide = wide.rename_axis(["Gemeinde", "Heimat", "Geschlecht"]).add_suffix(" Jahre")
    labels = {name: [str(label) for label in axes[name]] for name in axes}
    cube = {
        "id": list(axes),
        "size": axes.shape,
        "dimension": {name: {"category": {"index": labels[name]}} for name in axes},
        "value": counts.ravel().tolist(),
    }
    files = {
        "tidy CSV": tidy,
        "CSV with ages across and Swiss thousands": wide.map(lambda n: f"{n:,}".replace(",", "'"))
        .to_csv(sep=";")
        .encode("cp1252"),
        "JSON-stat": json.dumps(cube).encode(),
        "Parquet": frame.to_parquet(),
    }
    timed("baseline: pandas.read_csv, unchecked", lambda: pd.read_csv(io.BytesIO(tidy)), 3)
    for label, content in files.items():
        timed(label, partial(read_upload, content, "file", "population", None, Settings()), 3)
