"""The OpenAPI document is sound, and breaking changes to it are told from additions."""

import copy

import pytest
import schemathesis
from jsonschema import Draft202012Validator

from app.main import app
from tests.contract.breaking import breaking_changes, resolve
from tests.contract.routes import operations_of


def references(node):
    if isinstance(node, dict):
        yield from [node["$ref"]] if "$ref" in node else []
        yield from node.get("discriminator", {}).get("mapping", {}).values()
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from references(child)


def test_the_document_is_valid_and_its_references_resolve():
    document = app.openapi()
    schemathesis.openapi.from_dict(document).validate()
    for reference in set(references(document)):
        Draft202012Validator.check_schema(resolve(document, reference))
    names = [operation["operationId"] for operation in operations_of(document).values()]
    assert len(set(names)) == len(names)


def test_every_guarded_route_describes_its_errors_as_problems():
    guarded = [op for op in operations_of(app.openapi()).values() if "security" in op]
    assert guarded
    for operation in guarded:
        errors = {status: said for status, said in operation["responses"].items() if status >= "4"}
        assert {"4XX", "503"} <= errors.keys()
        assert all(
            list(said["content"]) == ["application/problem+json"] for said in errors.values()
        )


REQUEST = "components schemas ComponentRequest"
RUN = "components schemas Run"


@pytest.mark.parametrize(
    ("place", "value", "said"),
    [
        ("paths /v1/runs get", None, "GET /v1/runs is gone"),
        ("paths /v1/runs post parameters", [], "wait in query is gone"),
        ("paths /v1/runs post responses 201", None, "no longer answers 201"),
        ("paths /v1/datasets post requestBody content application/json", None, "has lost"),
        (f"{REQUEST} properties open_age", None, "open_age is gone"),
        (f"{REQUEST} required", ["name"], "name is now required"),
        (f"{REQUEST} properties hypotheses maxItems", 5, "tighter maxItems"),
        (f"{REQUEST} properties sex_ratio_at_birth default", 1.0, "another default"),
        (f"{REQUEST} properties sex_ratio_at_birth type", "integer", "lost the type number"),
        (f"{RUN} properties progress", None, "progress is gone"),
        (f"{RUN} properties status enum", ["queued"], "has lost values"),
        (f"{RUN} properties id", {"anyOf": [{"type": "string"}, {"type": "null"}]}, "may now be"),
        ("paths /v1/new", {"get": {"responses": {}}}, None),
        (f"{REQUEST} properties new", {"type": "string"}, None),
        (f"{REQUEST} properties hypotheses maxItems", None, None),
        (f"{RUN} properties new", {"type": "string"}, None),
    ],
)
def test_a_change_breaks_clients_only_if_it_removes_or_narrows(place, value, said):
    node = changed = copy.deepcopy(app.openapi())
    *outer, last = place.split()
    for name in outer:
        node = node[name]
    if value is None:
        del node[last]
    else:
        node[last] = value
    found = "\n".join(breaking_changes(app.openapi(), changed))
    assert said in found if said else not found
