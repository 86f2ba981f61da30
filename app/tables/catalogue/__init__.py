"""Every column that Cohorta knows, with its rules. The TOML files of this folder declare them.

The checks, the OpenAPI schemas and the file readers all take their rules from here.
"""

import difflib
import re
import tomllib
from dataclasses import dataclass, field
from importlib import resources
from typing import Any, Literal

LARGEST_VALUE = 1e12

# Columns of propop's layout that no method needs. They resemble its aliases, but are no typos.
_UNUSED_BY_PROPOP = frozenset(
    ["start_n", "emi_int_n", "emi_nat_n", "mig_nat_n", "acq_n", "mor_n", "fso_projection_n"]
)
_RESEMBLANCE = 0.82


@dataclass(frozen=True)
class Column:
    """A column's name and rules.

    `label` and `integer` columns are dimensions. A `bound` describes a dimension and may be empty.
    A `count` can be added up; a `rate` cannot.
    """

    name: str
    type: Literal["label", "integer", "bound", "count", "rate"]
    description: str
    minimum: float = 0
    maximum: float = LARGEST_VALUE
    aliases: list[str] = field(default_factory=list)
    codes: dict[str, list[str]] = field(default_factory=dict)

    @property
    def is_dimension(self) -> bool:
        return self.type in ("label", "integer")

    @property
    def is_value(self) -> bool:
        return self.type in ("count", "rate")

    def code_of(self, label: str) -> str | None:
        """The code that `label` stands for, in a column with fixed codes."""
        plain = label.strip().casefold()
        return next((code for code, also in self.codes.items() if plain in (code, *also)), None)


def _column(name: str, *, signed: bool = False, **rules: Any) -> Column:
    if signed:
        rules.setdefault("minimum", -LARGEST_VALUE)
    return Column(name, **rules)


def _load() -> dict[str, Column]:
    files = [file for file in resources.files(__name__).iterdir() if file.name.endswith(".toml")]
    files.sort(key=lambda file: (file.name != "dimensions.toml", file.name))
    columns: dict[str, Column] = {}
    for file in files:
        for name, rules in tomllib.loads(file.read_text(encoding="utf-8")).items():
            if name in columns:
                raise ValueError(f"{file.name} declares {name} a second time")
            columns[name] = _column(name, **rules)
    return columns


COLUMNS = _load()
DIMENSIONS = ("scenario", "year", "region", "nationality", "sex", "age")
_NAMES = {alias: c.name for c in COLUMNS.values() for alias in (c.name, *c.aliases)}


def column_named(heading: str) -> Column | None:
    """The column that a heading names, directly or by an alias, in any letter case."""
    name = _NAMES.get(_plain(heading))
    return COLUMNS[name] if name else None


def likely_meant(heading: str) -> str | None:
    """The known name of which an unknown heading seems to be a misspelling."""
    plain = _plain(heading)
    if plain in _NAMES or plain in _UNUSED_BY_PROPOP:
        return None
    shuffled = (name for name in _NAMES if len(name) > 3 and sorted(name) == sorted(plain))
    close = difflib.get_close_matches(plain[:60], _NAMES, n=1, cutoff=_RESEMBLANCE)
    return next(shuffled, None) or next(iter(close), None)


def _plain(heading: str) -> str:
    return re.sub(r"[\s-]+", "_", heading.strip().casefold())
