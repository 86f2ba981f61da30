"""Every route, with no key, a revoked key, a read-only key and another office's key.

Routes come from the OpenAPI document, which lacks only the page `/`, and bodies from the manual.
"""

import json
import re
import uuid

import pytest
from sqlalchemy import text

from app.main import app
from app.storage.keys import Keys
from app.storage.models import Base
from tests.cases import random_case, request_for
from tests.client import bearer, started
from tests.contract.routes import operations_of, path_with
from tests.test_docs import PAGES, requests_of

PUBLIC = {"/health", "/ready", "/metrics"}
OPERATIONS = {
    (method, path): operation
    for (method, path), operation in operations_of(app.openapi()).items()
    if path not in PUBLIC
} | {("GET", "/"): {"security": [{"key": []}], "responses": {}}}
every_route = pytest.mark.parametrize(("method", "path"), OPERATIONS)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Aargau owns a dataset and a run. No request of the walk may change anything."""
    with started(f"sqlite:///{tmp_path_factory.mktemp('walk')}/cohorta.db") as client:
        database = client.app.state.database
        population, hypotheses = random_case()
        client.headers.update(bearer(database, "Aargau"))
        client.ids = {
            "dataset_id": client.upload_frame(population)["dataset"],
            "run_id": client.run(request_for(population, hypotheses))["id"],
        }
        del client.headers["Authorization"]
        client.reader = bearer(database, "Aargau", read_only=True)
        client.stranger = bearer(database, "Zug")
        client.revoked = bearer(database, "Aargau")
        Keys(database).revoke(client.revoked["Authorization"].split()[1])
        before = contents(database)
        yield client
        assert contents(database) == before


def contents(database):
    tables = sorted(Base.metadata.tables.keys() - {"processes"})
    with database.autocommit() as session:
        return [session.execute(text(f"SELECT * FROM {table}")).all() for table in tables]


def call(service, method, path, headers, ids=None):
    address = path_with(path, OPERATIONS[method, path], ids or service.ids)
    return service.request(method, address, headers=headers, json={} if method == "POST" else None)


@every_route
def test_a_route_refuses_whoever_has_no_valid_key(service, method, path):
    assert OPERATIONS[method, path]["security"] == [{"key": []}]
    for headers in ({}, service.revoked):
        response = call(service, method, path, headers)
        assert response.status_code == response.json()["status"] == 401


@every_route
def test_a_read_only_key_may_do_all_that_changes_nothing(service, method, path):
    stores = "201" in OPERATIONS[method, path]["responses"]
    changes = stores or method not in ("GET", "POST") or path.endswith("/cancellation")
    status = call(service, method, path, service.reader).status_code
    assert status == 403 if changes else status in (200, 404, 409, 422)


@every_route
def test_to_another_office_the_ids_do_not_exist(service, method, path):
    response = call(service, method, path, service.stranger)
    named = [name for name in service.ids if f"{{{name}}}" in path]
    if not named:
        assert response.status_code in (200, 422)
        assert not any(own in response.text for own in service.ids.values())
        return
    unknown = str(uuid.uuid4())
    expected = call(service, method, path, service.stranger, dict.fromkeys(service.ids, unknown))
    assert response.status_code == 404
    assert response.text.replace(service.ids[named[0]], unknown) == expected.text


def with_each_table_replaced(node, table):
    """Copies of a request, in each of which one table is another."""
    if isinstance(node, dict) and node.keys() & {"rows", "columns"}:
        yield table
    elif isinstance(node, dict):
        for name, child in node.items():
            yield from (node | {name: new} for new in with_each_table_replaced(child, table))
    elif isinstance(node, list):
        for i, child in enumerate(node):
            for new in with_each_table_replaced(child, table):
                yield [*node[:i], new, *node[i + 1 :]]


def test_another_office_cannot_name_the_ids_inside_a_request(service):
    ids = service.ids
    own = request_for(*random_case())
    requests = [("/v1/runs", own), ("/v1/runs", own | {"controls": {"run": ids["run_id"]}})]
    for method, *texts in (request for page in PAGES for request in requests_of(page)):
        path, body = (
            re.sub(r"\{(run|dataset)(:[^}]+)?\}", lambda match: ids[f"{match[1]}_id"], part)
            for part in texts
        )
        if method == "POST" and body.strip() and not path.startswith("/v1/datasets"):
            requests.append((path, json.loads(body)))
    tried = 0
    for path, request in requests:
        for variant in (
            request,
            *with_each_table_replaced(request, {"dataset": ids["dataset_id"]}),
        ):
            if any(own_id in path + json.dumps(variant) for own_id in ids.values()):
                response = service.post(path, json=variant, headers=service.stranger)
                assert response.status_code == 404, f"{path}: {response.text}"
                tried += 1
    assert tried >= 5
