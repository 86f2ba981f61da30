"""What a run was given, in a form that a reader can take in."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pydantic_core

from app.calculators.inputs import Inputs
from app.faults import NotFound, Notice, Scalar, name_some
from app.reports.figures import Figures
from app.schemas.observed import Target
from app.storage import Store
from app.storage.models import RunRecord
from app.tables.catalogue import column_named
from app.tables.checking import columns_of
from app.tables.exports import About, Sheet, json_rows, to_arrow

_STATED_ELSEWHERE = ("method", "name", "base_year", "last_year", "scenarios")
_TARGET_HEADINGS = (
    "target",
    "value",
    "scenario",
    "first_year",
    "last_year",
    "region",
    "nationality",
    "sex",
    "for_each",
)
_ROWS_OF_A_TABLE, _ROWS_OF_ALL_TABLES = 2_000, 10_000


@dataclass(frozen=True)
class Source:
    """A table or a run that the request used. `name` is None for a table inside the request."""

    place: str
    name: str | None
    id: str | None
    labels: str
    """The scenario and the year that the whole table applies to, if it says so."""
    columns: list[str]
    rows: int | None
    sha256: str


class Provenance:
    """A run's request, as its targets, its settings and its sources."""

    def __init__(self, store: Store, run: RunRecord) -> None:
        request = pydantic_core.from_json(store.runs.request(run.id))
        self.targets = [Target(**target) for target in request.pop("targets", [])]
        self.settings: dict[str, Scalar] = {}
        self._store = store
        self._tables: dict[str, dict[str, Any]] = {}
        for place, value in _leaves(request):
            if isinstance(value, dict):
                self._tables[place] = value
            elif place not in _STATED_ELSEWHERE:
                self.settings[place] = value
        self.sources = [_source(store, u, self._tables.get(u["table"], {})) for u in run.inputs]

    def short_tables(self) -> Iterator[list[Sequence[Scalar]]]:
        """The hypotheses that are short enough to be read, each under its place and headings."""
        room = _ROWS_OF_ALL_TABLES
        for source in self.sources:
            if source.place == "population" or not 0 < (source.rows or 0) <= min(
                room, _ROWS_OF_A_TABLE
            ):
                continue
            room -= source.rows or 0
            if source.id is None:
                given = self._tables[source.place]
                named = given.get("columns") or columns_of(given["rows"], source.place)
                columns = {
                    heading: cells for heading, cells in named.items() if column_named(heading)
                }
            else:
                columns = to_arrow(self._store.datasets.load(source.id)[0].frame).to_pydict()
            title = [source.place, *filter(None, [source.name, source.labels])]
            yield [title, list(columns), *zip(*columns.values(), strict=True)]


def about_run(
    store: Store,
    run: RunRecord,
    title: str,
    asked: Mapping[str, Any],
    inputs: Inputs | None = None,
) -> About:
    """What a file says of the run that its table comes from.

    `asked` is what was selected, and `inputs` has what else went into the table.
    """
    provenance: dict[str, Scalar] = {
        "table": title,
        "run": run.id,
        "name": run.name,
        "method": run.method,
        "base_year": run.base_year,
        "last_year": run.last_year,
        "computed_at": (run.finished_at or run.created_at).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "version": run.version,
        **{f"selection.{place}": value for place, value in _leaves(dict(asked))},
    }
    every = [Notice(**notice) for notice in run.notices]
    if inputs is not None:
        provenance |= {f"{title}.{used.table}.sha256": used.sha256 for used in inputs.used}
        every += inputs.notices
    notices = [": ".join(filter(None, (notice.table, notice.message))) for notice in every]
    return About(title, provenance, notices, partial(_sheets, store, run, provenance, notices))


def _sheets(
    store: Store, run: RunRecord, provenance: Mapping[str, Scalar], notices: list[str]
) -> dict[str, Sheet]:
    given = Provenance(store, run)
    implied = Figures(store, run, every_scenario=True).hypotheses.dropna(axis=1, how="all")
    sources = [
        [s.place, s.name, s.id, s.rows, ", ".join(s.columns), s.sha256] for s in given.sources
    ]
    hypotheses: list[Sequence[Sequence[Scalar]]] = []
    if not {"scenario", "year"}.issuperset(implied.columns):
        hypotheses.append([list(implied.columns), *(list(r.values()) for r in json_rows(implied))])
    if given.targets:
        targets = (
            [
                name,
                value,
                t.scenario,
                *t.period,
                t.region,
                t.nationality,
                t.sex,
                ", ".join(t.for_each),
            ]
            for t in given.targets
            for name, value in t.indicators.items()
        )
        hypotheses.append([_TARGET_HEADINGS, *targets])
    hypotheses += [[["setting", "value"], *given.settings.items()], *given.short_tables()]
    return {
        "Hypotheses": hypotheses,
        "Provenance": [
            [["Cohorta", None], *provenance.items()],
            [["input", "name", "id", "rows", "columns", "sha256"], *sources],
            [["notices"], *([notice] for notice in notices or ["none"])],
        ],
    }


def _leaves(value: Any, place: str = "") -> Iterator[tuple[str, Any]]:
    """The tables and plain values of a request, each with its place, such as `hypotheses[0]`."""
    if isinstance(value, dict) and value.keys().isdisjoint(("dataset", "rows", "columns")):
        for name, item in value.items():
            yield from _leaves(item, f"{place}.{name}" if place else name)
    elif isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        for position, item in enumerate(value):
            yield from _leaves(item, f"{place}[{position}]")
    elif isinstance(value, list):
        if value:
            yield place, name_some(value, most=30)
    elif value is not None:
        yield place, value


def _source(store: Store, used: Mapping[str, Any], table: Mapping[str, Any]) -> Source:
    name = identifier = used["dataset"] or used["run"]
    headings: list[str] = []
    rows = None
    try:
        if used["run"]:
            name = store.runs.get(used["run"]).name or name
        elif used["dataset"]:
            dataset = store.datasets.get(used["dataset"])
            name, headings, rows = dataset.name or name, dataset.columns, dataset.row_count
        elif "rows" in table:
            headings = list({heading: None for row in table["rows"] for heading in row})
            rows = len(table["rows"])
        elif "columns" in table:
            headings, rows = list(table["columns"]), max(map(len, table["columns"].values()))
    except NotFound:
        # `cohorta run` keeps its run apart from the files and records that it used.
        identifier = None
    columns = [column.name for column in map(column_named, headings) if column]
    labels = ", ".join(str(label) for label in table.get("applies_to", {}).values())
    return Source(used["table"], name, identifier, labels, columns, rows, used["sha256"])
