"""JSON-stat cubes: version 2, and the bundles of version 1 that PxWeb still serves."""

from typing import Any

import numpy as np
import pyarrow as pa

from app.tables.reading.context import Context
from app.tables.reading.numbers import read_numbers
from app.tables.reading.pcaxis import check_cube
from app.tables.reading.records import Field, Records, cube
from app.tables.reading.workbook import cell_text


def jsonstat_dataset(document: Any) -> dict[str, Any] | None:
    """The dataset that a JSON document is, or is the bundle of."""
    if not isinstance(document, dict):
        return None
    candidates = [document, *(document.values() if len(document) == 1 else ())]
    return next((c for c in candidates if isinstance(c, dict) and "dimension" in c), None)


def read_jsonstat(dataset: dict[str, Any], context: Context) -> Records:
    context.account["format"] = "json-stat"
    try:
        return _read(dataset, context)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200]
        hint = "It needs id, size, dimension and value, and these must fit one another."
        raise context.error(f"The file is not valid JSON-stat: {cause}.", hint) from None


def _read(dataset: dict[str, Any], context: Context) -> Records:
    shape = dataset if "id" in dataset else dataset["dimension"]
    sizes = [int(size) for size in shape["size"]]
    size = check_cube(sizes, context)
    fields = [_field(name, dataset["dimension"][name]) for name in shape["id"]]
    if [len(field.labels) for field in fields] != sizes:
        raise ValueError("size does not count the categories")
    given = dataset["value"]
    if isinstance(given, dict):
        positions, given = np.array([int(key) for key in given], dtype=np.int64), given.values()
        if ((positions < 0) | (positions >= size)).any():
            raise ValueError("a value lies outside the cube")
    elif isinstance(given, list) and len(given) == size:
        positions = np.arange(size)
    else:
        raise ValueError(f"value is not a list of {size:,} cells")
    cells = pa.array([cell_text(cell) for cell in given], pa.string())
    (values,) = read_numbers([("value", cells)], positions + 1, context, expect_decimals=True)
    titles = [str(dataset.get("label", "")), *_units(dataset, shape["id"])]
    return cube(fields, positions, values, [title for title in titles if title])


def _field(name: str, dimension: dict[str, Any]) -> Field:
    category = dimension["category"]
    labels = category.get("label", {})
    index = category.get("index", list(labels))
    if isinstance(index, dict):
        if sorted(index.values()) != list(range(len(index))):
            raise ValueError(f"the index of {name} has a gap")
        index = sorted(index, key=index.__getitem__)
    texts = [str(labels.get(code, code)).strip() for code in index]
    heading, identifiers = str(dimension.get("label", name)), [str(code) for code in index]
    return Field(heading, np.zeros(0, np.int32), texts, None, str(name), identifiers)


def _units(dataset: dict[str, Any], names: list[str]) -> set[str]:
    """The unit of the values, if they all have the same."""
    described = (dataset["dimension"][name]["category"].get("unit", {}) for name in names)
    units = {str(unit.get("label", "")) for units in described for unit in units.values()}
    return units if len(units) == 1 else set()
