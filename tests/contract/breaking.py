"""What in an OpenAPI document would break a client that was written for an earlier one."""

import math

from tests.contract.routes import operations_of

LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def breaking_changes(old, new):
    """Routes, fields and values that were removed or narrowed. Additions break nothing."""
    operations = operations_of(new)
    sent, received = _Comparison(old, new, is_sent=True), _Comparison(old, new, is_sent=False)
    for (method, path), before in operations_of(old).items():
        place, after = f"{method} {path}", operations.get((method, path))
        if after is None:
            yield f"{place} is gone"
            continue
        yield from sent.schemas(_parameters(before), _parameters(after), f"{place} parameters")
        yield from sent.contents(before.get("requestBody"), after.get("requestBody"), place)
        if _needs_a_body(after) and not _needs_a_body(before):
            yield f"{place} now needs a body"
        for status, response in before["responses"].items():
            if status not in after["responses"]:
                yield f"{place} no longer answers {status}"
            else:
                now = after["responses"][status]
                yield from received.contents(response, now, f"{place} {status}")


def _needs_a_body(operation):
    return operation.get("requestBody", {}).get("required")


def _parameters(operation):
    given = {f"{p['name']} in {p['in']}": p for p in operation.get("parameters", [])}
    return {
        "properties": {name: parameter["schema"] for name, parameter in given.items()},
        "required": [name for name, parameter in given.items() if parameter.get("required")],
    }


def resolve(document, reference):
    assert reference.startswith("#/"), reference
    for name in reference.split("/")[1:]:
        document = document[name]
    return document


def _alternatives(document, schema):
    schema = schema if isinstance(schema, dict) else {}
    if "$ref" in schema:
        return _alternatives(document, resolve(document, schema["$ref"]))
    if members := schema.get("anyOf") or schema.get("oneOf"):
        return [found for member in members for found in _alternatives(document, member)]
    return [schema]


def _values(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


def _covers(wide, narrow):
    """Whether every value of the type of `narrow` is of the type of `wide`."""
    types = wide.get("type"), narrow.get("type")
    return types[0] in (None, types[1]) or types == ("number", "integer")


class _Comparison:
    def __init__(self, old, new, *, is_sent):
        self.old, self.new, self.is_sent = old, new, is_sent

    def contents(self, before, after, place):
        offered = (after or {}).get("content", {})
        for media, content in (before or {}).get("content", {}).items():
            if media in offered:
                yield from self.schemas(content.get("schema"), offered[media].get("schema"), place)
            else:
                yield f"{place} has lost {media}"

    def schemas(self, before, after, place, within=()):
        if any(before is outer for outer in within) or not isinstance(before, dict):
            return
        if self.is_sent and "default" in before and before["default"] != after.get("default"):
            yield f"{place} has another default"
        olds, news = _alternatives(self.old, before), _alternatives(self.new, after)
        for old in olds:
            tried = [
                list(self._alternative(old, new, place, (*within, before)))
                for new in news
                if _covers(new, old)
            ]
            yield from min(tried, key=len, default=[f"{place} has lost the type {old.get('type')}"])
        for new in () if self.is_sent else news:
            if not any(_covers(old, new) for old in olds):
                yield f"{place} may now be {new.get('type')}"

    def _alternative(self, old, new, place, within):
        if _values(new) is not None:
            lost = [value for value in _values(old) or [] if value not in _values(new)]
            if lost or (self.is_sent and _values(old) is None):
                yield f"{place} has lost values: {lost or 'all others'}"
        if self.is_sent:
            yield from _narrowed_rules(old, new, place)
        else:
            for name in set(old.get("required", [])) - set(new.get("required", [])):
                yield f"{place}.{name} may now be absent"
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.schemas(field, new["properties"][name], f"{place}.{name}", within)
            else:
                yield f"{place}.{name} is gone"
        for part in ("items", "additionalProperties"):
            if isinstance(new.get(part), dict):
                yield from self.schemas(old.get(part, {}), new[part], f"{place}[]", within)


def _narrowed_rules(old, new, place):
    for bounds, sign in ((LOWER_BOUNDS, 1), (UPPER_BOUNDS, -1)):
        for bound in bounds:
            if bound in new and sign * new[bound] > sign * old.get(bound, -sign * math.inf):
                yield f"{place} has a tighter {bound}"
    if new.get("pattern") not in (None, old.get("pattern")):
        yield f"{place} has another pattern"
    for name in set(new.get("required", [])) - set(old.get("required", [])):
        yield f"{place}.{name} is now required"
