"""Seeded requests, valid and not, to every route: no 500, and no answer outside the schema.

COHORTA_TEST_EXAMPLES sets the number of requests per route, for a longer search.
"""

import os

import pytest
import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode, checks

from app.main import app
from tests.cases import random_case, request_for
from tests.client import serving
from tests.contract.routes import operations_of
from tests.postgresql import throwaway_database

EXAMPLES = int(os.environ.get("COHORTA_TEST_EXAMPLES", "12"))
CHECKS = [
    checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


@pytest.fixture(scope="module")
def service(postgresql):
    """On PostgreSQL, which is the stricter about text and numbers."""
    limits = {"COHORTA_MAX_RUN_CELLS": "2000000"}
    with throwaway_database(postgresql) as url, serving(url, env=limits) as client:
        population, hypotheses = random_case(ages=101)
        client.ids = {
            "dataset_id": client.upload_frame(population)["dataset"],
            "run_id": client.run(request_for(population, hypotheses, uncertainty={"draws": 20}))[
                "id"
            ],
        }
        client.schema = schemathesis.openapi.from_dict(client.get("/openapi.json").json())
        yield client
        failed = client.get("/v1/runs?status=failed&limit=1000").json()["items"]
        assert [run for run in failed if run["error"]["status"] == 500] == []


@pytest.mark.parametrize(("method", "path"), operations_of(app.openapi()))
def test_a_route_answers_within_its_schema(service, method, path):
    operation = service.schema[path][method]
    modes = list(GenerationMode) if operation.body or operation.query else [GenerationMode.POSITIVE]

    @given(st.one_of(operation.as_strategy(generation_mode=mode) for mode in modes))
    @settings(max_examples=EXAMPLES, phases=[Phase.generate])
    def answers(case):
        # A made-up id would only ever meet the 404.
        if method != "DELETE":
            for name in service.ids.keys() & (case.path_parameters or {}).keys():
                case.path_parameters[name] = service.ids[name]
        case.call_and_validate(base_url=str(service.base_url), checks=CHECKS)

    answers()
