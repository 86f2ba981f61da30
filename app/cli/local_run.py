"""A run that goes the service's way, through a database that is thrown away afterwards."""

import hashlib
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from app.calculators.inputs import Inputs
from app.calculators.uploads import read_upload
from app.faults import Fault, InputError, NotFound
from app.runs.execution import accept, execute
from app.schemas.base import Schema
from app.schemas.requests import RUN_REQUEST
from app.schemas.validation import parse_json, validated
from app.settings import read_settings
from app.storage import Store
from app.storage.attempts import claim
from app.storage.database import Database
from app.storage.models import RunRecord
from app.tables.kinds import Kind
from app.tables.parquet import encode_frame
from app.tables.table import Table


class _File(Schema):
    file: str
    kind: Kind | None = None
    options: Any = None


@dataclass
class _FileInputs(Inputs):
    """Inputs of which some are files. Datasets and runs come from COHORTA_DATABASE_URL."""

    folder: Path = Path()
    files: dict[str, _File] = field(default_factory=dict)

    def with_references(self, given: Any) -> Any:
        """A request with each `{"file": ...}` replaced by a dataset that stands for the file."""
        if isinstance(given, list):
            return [self.with_references(item) for item in given]
        if not isinstance(given, dict) or "rows" in given or "columns" in given:
            return given
        if "file" not in given:
            return {name: self.with_references(value) for name, value in given.items()}
        about_file = {name: given[name] for name in _File.model_fields if name in given}
        file = validated(_File.model_validate, about_file)
        name = "".join(filter(str.isprintable, Path(file.file).name[:150]))
        reference = f"{name} (file {len(self.files) + 1})"
        self.files[reference] = file
        return {k: v for k, v in given.items() if k not in about_file} | {"dataset": reference}

    def dataset(self, dataset_id: str, place: str) -> tuple[Table, str]:
        if dataset_id not in self.files:
            self._require_database(place)
            return super().dataset(dataset_id, place)
        given = self.files[dataset_id]
        content = _read(self._find(given.file), place)
        reading = read_upload(content, given.file, given.kind, given.options, self.settings)
        self.notices += [replace(notice, table=given.file) for notice in reading.notices]
        return reading.table, hashlib.sha256(encode_frame(reading.table.frame)).hexdigest()

    def run(self, run_id: str, place: str) -> RunRecord:
        self._require_database(place)
        return super().run(run_id, place)

    def _find(self, file: str) -> Path:
        """A relative path starts beside the request or, failing that, in the working directory."""
        beside = self.folder / file
        return beside if beside.exists() or not Path(file).exists() else Path(file)

    def _require_database(self, place: str) -> None:
        if not self.store.database.is_set_up():
            raise NotFound(
                "The request names a stored dataset or run, but there is no database.",
                hint='Set COHORTA_DATABASE_URL, or give {"file": "path"}.',
                field=place,
            )


@contextmanager
def local_run(path: Path) -> Iterator[tuple[Store, RunRecord]]:
    """Compute the request in a file, and yield the run while its result can be read."""
    settings = read_settings()
    inputs = _FileInputs(Store(Database(settings.database_url)), settings, folder=path.parent)
    given = inputs.with_references(
        parse_json(_read(path, "request"), path.name, settings.max_json_depth)
    )
    request = validated(RUN_REQUEST.validate_python, given)
    with tempfile.TemporaryDirectory(prefix="cohorta-") as folder:
        store = Store(Database(f"sqlite:///{folder}/run.db"))
        try:
            store.database.migrate()
            run, plan = accept(request, inputs, store)
            if attempt := claim(store.database, run.id):
                execute(attempt, plan, settings, threading.Event())
            run = store.runs.get(run.id)
            if run.error:
                faults = [Fault(**fault) for fault in run.error["errors"]]
                raise InputError.of(faults or [Fault(run.error["detail"])])
            yield store, run
        finally:
            store.database.close()


def _read(path: Path, place: str) -> bytes:
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path} cannot be read: {reason}.", table=place) from None
