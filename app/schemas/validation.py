"""Pydantic's findings, and unreadable JSON, as faults that name the field."""

import codecs
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pydantic_core

from app.faults import MAX_FAULTS, Fault, InputError, TooLarge, printable
from app.settings import JSON_DEPTH

Model = TypeVar("Model")

_HINTS = {
    "extra_forbidden": "Check its spelling; /docs lists the fields.",
    "model_attributes_type": "Send a JSON object, with Content-Type: application/json.",
}
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_BLOCK = 1 << 20
_MESSAGES = {
    "extra_forbidden": "There is no such field",
    "missing": "This field is required",
    "union_tag_not_found": "The field {discriminator} is required",
}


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
    faults = []
    for error in errors[:MAX_FAULTS]:
        template = _MESSAGES.get(error["type"])
        message = template.format(**error.get("ctx", {})) if template else error["msg"]
        value = None if isinstance(error.get("input"), dict | list | bytes) else error.get("input")
        field = (within + _path(error["loc"], given, error["type"] == "missing")).lstrip(".")
        message = f"{message.removeprefix('Value error, ')}.".encode(errors="replace").decode()
        faults.append(Fault(message, _HINTS.get(error["type"]), value=value, field=field or None))
    return InputError.of(faults, len(errors))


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
