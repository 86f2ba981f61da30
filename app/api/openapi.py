"""What the OpenAPI document needs beyond what FastAPI derives from the routes."""

from collections.abc import Iterator
from typing import Any

from app.api.dependencies import IDEMPOTENCY_KEY_PATTERN
from app.api.errors import PROBLEM_RESPONSES
from app.schemas.base import Problem

_SCHEMAS = "#/components/schemas/"
_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "Any text that is new for each request. Sent again, it stores nothing more.",
    "schema": {"type": "string", "pattern": f"^{IDEMPOTENCY_KEY_PATTERN}$"},
}


def completed(document: dict[str, Any]) -> dict[str, Any]:
    schemas = document["components"]["schemas"]
    schemas.setdefault("Problem", Problem.model_json_schema())
    _share_definitions(document, schemas)
    for operations in document["paths"].values():
        for method, operation in operations.items():
            responses = operation["responses"]
            if method == "post" and "201" in responses:
                operation.setdefault("parameters", []).append(_IDEMPOTENCY_KEY)
            if "security" in operation and "4XX" not in responses:
                responses.pop("422", None)
                responses |= {str(status): said for status, said in PROBLEM_RESPONSES.items()}
    return document


def _share_definitions(document: dict[str, Any], schemas: dict[str, Any]) -> None:
    """A schema that was made apart refers to `$defs` of its own, which nothing could resolve."""
    for node in list(_objects(document)):
        for name, schema in node.pop("$defs", {}).items():
            schemas.setdefault(name, schema)
        if isinstance(reference := node.get("$ref"), str):
            node["$ref"] = reference.replace("#/$defs/", _SCHEMAS)


def _objects(node: Any) -> Iterator[dict[str, Any]]:
    if isinstance(node, dict):
        yield node
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _objects(child)
