"""Pydantic's findings, and unreadable JSON, as faults that name the field."""

import codecs
import difflib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pydantic_core

from app.faults import MAX_FAULTS, Fault, InputError, TooLarge, printable
from app.settings import JSON_DEPTH

Model = TypeVar("Model")

NO_OBJECT = "no_object"
_NOT_AN_OBJECT = (NO_OBJECT, "model_type", "model_attributes_type")
_WITHOUT_A_CHOICE = ("union_tag_not_found", "union_tag_invalid")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_BLOCK = 1 << 20
_MESSAGES = {
    "extra_forbidden": "There is no such field",
    "missing": "This field is required",
    "union_tag_not_found": "The field {discriminator} is required",
    "union_tag_invalid": "Input should be one of {expected_tags}",
    **dict.fromkeys(_NOT_AN_OBJECT, "Input should be an object"),
}


@dataclass(frozen=True)
class UnknownField:
    """The value of a field that a model does not have, and the fields that it has."""

    value: Any
    fields: Collection[str]


def parse_json(content: bytes | str, name: str, max_depth: int = JSON_DEPTH) -> Any:
    """Read JSON. NaN and Infinity pass here, so that the checks can name the cell they are in."""
    try:
        encoded = content.encode() if isinstance(content, str) else content
        if _nests_deeper(encoded, max_depth):
            raise TooLarge(
                f"The JSON is nested more than {max_depth} levels deep.",
                hint="Check its brackets, or raise COHORTA_MAX_JSON_DEPTH.",
                field=name,
            )
        return pydantic_core.from_json(encoded.removeprefix(codecs.BOM_UTF8))
    except (ValueError, TypeError) as error:
        raise InputError(f"This is not valid JSON in UTF-8: {error}.", field=name) from None


def _nests_deeper(content: bytes, most: int) -> bool:
    """Count the brackets outside strings, without building any object."""
    if b"\\" in content:
        content = content.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(content.translate(None, _NOT_STRUCTURE), dtype=np.uint8)
    depth, in_string = 0, False
    for start in range(0, len(marks), _BLOCK):
        block = marks[start : start + _BLOCK]
        is_quote = block == ord('"')
        inside = np.logical_xor.accumulate(is_quote) ^ in_string
        brackets = block[~(inside | is_quote)]
        depths = depth + np.cumsum(np.where((brackets == ord("[")) | (brackets == ord("{")), 1, -1))
        if depths.max(initial=0) > most:
            return True
        depth, in_string = depths[-1] if len(depths) else depth, inside[-1]
    return False


def validated(validate: Callable[[Any], Model], given: Any, within: str = "") -> Model:
    """What a Pydantic validator makes of `given`, or a refusal."""
    try:
        return validate(given)
    except pydantic_core.ValidationError as error:
        raise invalid_fields(error.errors(), given, within) from None


def invalid_fields(errors: Sequence[Mapping[str, Any]], given: Any, within: str = "") -> InputError:
    """A refusal for Pydantic's `errors` about the document `given`."""
    return InputError.of([_fault(e, given, within) for e in errors[:MAX_FAULTS]], len(errors))


def _fault(error: Mapping[str, Any], given: Any, within: str) -> Fault:
    kind, context, value = error["type"], error.get("ctx", {}), error.get("input")
    message = _MESSAGES[kind].format(**context) if kind in _MESSAGES else error["msg"]
    message = f"{message.removeprefix('Value error, ')}.".encode(errors="replace").decode()
    # A query parameter is no part of `given`, and has text as its value.
    is_parameter = len(error["loc"]) == 1 and isinstance(value, str)
    field = within + _path(error["loc"], given, kind == "missing" or is_parameter)
    hint = None
    if kind in _WITHOUT_A_CHOICE:
        field, value = field + "." + context["discriminator"].strip("'"), context.get("tag")
        hint = "/docs describes each choice."
    elif isinstance(value, UnknownField):
        value, hint = value.value, _suggestion(str(error["loc"][-1]), value.fields)
    elif kind == "extra_forbidden":
        hint = "Check its spelling; /docs lists the fields."
    elif kind in (*_NOT_AN_OBJECT, "missing") and not field:
        hint = "Send a JSON object, with Content-Type: application/json."
    elif kind == NO_OBJECT:
        hint = f"Its fields are: {', '.join(context['fields'])}."
    shown = value if isinstance(value, str | int | float) else None
    return Fault(message, hint, value=shown, field=field.lstrip(".") or None)


def _suggestion(name: str, fields: Collection[str]) -> str:
    close = difflib.get_close_matches(name[:60], fields, n=1, cutoff=0.8)
    longer = [field for field in fields if f"_{name}_" in f"_{field}_"]
    meant = close or (longer if len(longer) == 1 else [])
    return "".join(f"Did you mean {m}? " for m in meant) + f"The fields are: {', '.join(fields)}."


def _path(location: Iterable[str | int], given: Any, ends_outside: bool) -> str:
    """`hypotheses[0].rows`. Pydantic also names the members of unions; those are left out."""
    parts = list(location)
    path = ""
    for number, part in enumerate(parts, start=1):
        if isinstance(part, int):
            path += f"[{part}]"
            given = given[part] if isinstance(given, list) and part < len(given) else None
        elif isinstance(given, Mapping) and part in given:
            path += f".{printable(part)}"
            given = given[part]
        elif given is None or (ends_outside and number == len(parts)):
            path += f".{printable(part)}"
    return path
