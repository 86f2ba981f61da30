"""What Cohorta writes, Cohorta reads."""

import pandas as pd
import pytest

from app.examples import examples
from app.tables.exports import FORMATS
from tests.cases import random_case, request_for
from tests.exports.test_formats import assert_same

SELECTIONS = {
    "cells": {"include_base": True},
    "age groups": {"by": "sex", "age_groups": "0,1,4", "counts": "population,deaths"},
    "totals": {"by": "year", "round": True},
}


@pytest.fixture(scope="module")
def path(client):
    case = random_case(regions=("Genève", "=1+1", "0261"), scenarios=("a", "b"))
    return f"/v1/runs/{client.run(request_for(*case))['id']}/results"


@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("name", sorted(FORMATS.keys() - {"json"}))
def test_an_exported_result_uploads_to_the_same_rows(client, path, name, selection):
    query = SELECTIONS[selection]
    file = client.get(path, params=query | {"format": name}).content
    dataset = client.upload_bytes(file, "export")["dataset"]
    found, expected = client.get(f"/v1/datasets/{dataset}/rows"), client.get(path, params=query)
    assert_same(*(pd.DataFrame(page.json()["items"]) for page in (found, expected)))


@pytest.mark.parametrize("name", ["csv-excel-comma", "xlsx", "parquet", "json-stat"])
def test_unknown_cells_stay_unknown_and_flags_are_left_out(client, name):
    request = next(e.request() for e in examples() if e.key == "geneva-1963")
    path = f"/v1/runs/{client.run(request)['id']}/results"
    dataset = client.upload_bytes(client.get(path, params={"format": name}).content, "export")
    found = client.table(f"/v1/datasets/{dataset['dataset']}/rows")
    assert_same(found, client.table(path).drop(columns="interpolated"))
