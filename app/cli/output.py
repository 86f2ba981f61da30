"""Write a result or its report to a file or to standard output."""

import shutil
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self, cast, get_args

from app.faults import InputError
from app.reports.figures import Figures
from app.reports.language import LanguageCode
from app.reports.pages import report_page
from app.reports.provenance import about_run
from app.runs.reader import ResultReader
from app.schemas.selection import Selection
from app.storage import Store
from app.storage.models import RunRecord
from app.tables.exports import FORMATS, FormatName, export, format_named, in_whole_persons

Form = FormatName | Literal["html"]
_ENDINGS: dict[str, Form] = {
    ".csv": "csv",
    ".xlsx": "xlsx",
    ".parquet": "parquet",
    ".json-stat.json": "json-stat",
    ".json-stat": "json-stat",
    ".jsonstat": "json-stat",
    ".json": "json",
    ".html": "html",
    ".htm": "html",
}


@dataclass(frozen=True)
class Output:
    """What `cohorta run` is to write, and where. Without a `path`, to standard output."""

    path: Path | None
    form: Form
    selection: Selection
    whole_persons: bool
    language: LanguageCode

    @classmethod
    def checked(
        cls,
        path: Path | None,
        format_name: str | None,
        selection: Selection,
        whole_persons: bool,
        language: str | None,
    ) -> Self:
        """Refuses what cannot be written, before anything is computed."""
        form = _form(path, format_name)
        if form == "html" and (whole_persons or selection != Selection()):
            message = (
                "--by, --age-groups, --include-base and --round shape a table, not the report."
            )
            raise InputError(message, hint="Leave them out.")
        if form != "html" and language is not None:
            raise InputError("--lang is the language of the report.", hint="Write to a .html file.")
        if language not in (None, *get_args(LanguageCode)):
            hint = f"It is written in: {', '.join(get_args(LanguageCode))}."
            raise InputError(f"There is no report in {language}.", hint=hint, field="--lang")
        if path is not None and not path.parent.is_dir():
            raise InputError(f"{path} cannot be written: its folder does not exist.")
        return cls(path, form, selection, whole_persons, cast(LanguageCode, language or "en"))

    def write(self, store: Store, run: RunRecord) -> None:
        """The file is touched only once all of its content has been made."""
        if self.path is None:
            sys.stdout.buffer.writelines(self._content(store, run))
            return
        try:
            with tempfile.TemporaryFile() as draft:
                draft.writelines(self._content(store, run))
                draft.seek(0)
                with self.path.open("wb") as file:
                    shutil.copyfileobj(draft, file)
        except OSError as error:
            raise InputError(f"{self.path} cannot be written: {error.strerror}.") from None

    def _content(self, store: Store, run: RunRecord) -> Iterable[bytes]:
        if self.form == "html":
            return [report_page(Figures(store, run), self.language).encode()]
        parts = ResultReader(store, run, self.selection).frames()
        asked = self.selection.model_dump(exclude_defaults=True)
        asked |= {"round": True} if self.whole_persons else {}
        about = about_run(store, run, "results", asked)
        return export(self.form, in_whole_persons(parts) if self.whole_persons else parts, about)


def _form(path: Path | None, format_name: str | None) -> Form:
    if format_name is not None:
        if form := "html" if format_name.lower() == "html" else format_named(format_name):
            return form
        hint = f"There are: {', '.join(FORMATS)}, html."
        raise InputError(f"There is no format {format_name}.", hint=hint, field="--format")
    if path is None or not path.suffix:
        return "csv"
    for ending, known in _ENDINGS.items():
        if path.name.lower().endswith(ending):
            return known
    hint = f"Use one of {', '.join(_ENDINGS)}, or give --format."
    raise InputError(f"The ending {path.suffix} names no format.", hint=hint, field="--output")
