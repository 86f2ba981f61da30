"""Upload, list, fetch and delete datasets."""

import re
from typing import Annotated, get_args

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from app.api.dependencies import SettingsDep, StoreDep
from app.api.downloads import TABLE_RESPONSES, Download, table_response
from app.api.paging import Listing, next_page
from app.api.routing import v1_router
from app.calculators.uploads import read_json_table, read_upload
from app.faults import InputError
from app.schemas.base import Page
from app.schemas.datasets import Dataset, DatasetTable, UploadFields
from app.schemas.validation import parse_json, validated
from app.settings import Settings
from app.tables.kinds import Kind
from app.tables.reading import Reading, ReadOptions

router = v1_router("Datasets")

_FORM = {
    "type": "object",
    "required": ["file"],
    "properties": {
        "file": {
            "type": "string",
            "format": "binary",
            "description": "CSV, TSV, XLSX, PC-Axis, JSON-stat, JSON or Parquet.",
        },
        "kind": {"type": "string", "enum": list(get_args(Kind))},
        "name": {"type": "string", "default": "", "description": "By default, the file's."},
        "options": ReadOptions.model_json_schema() | {"examples": [{}]},
    },
}
_BODY = {
    "required": True,
    "content": {
        "multipart/form-data": {
            "schema": _FORM,
            "encoding": {"options": {"contentType": "application/json"}},
        },
        "application/json": {"schema": DatasetTable.model_json_schema()},
    },
}


class DatasetListing(Listing):
    kind: Kind | None = None


@router.post("/datasets", status_code=201, openapi_extra={"requestBody": _BODY})
async def create_dataset(
    http: Request, store: StoreDep, settings: SettingsDep, response: Response
) -> Dataset:
    """Check a file or a JSON table and store it. The answer says how it was read."""
    if http.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        name, kind, reading = await _read_form(http, settings)
    else:
        table = validated(DatasetTable.model_validate, await http.json())
        name, kind = table.name, table.kind
        reading = await run_in_threadpool(read_json_table, table, settings)
    dataset = await run_in_threadpool(
        store.datasets.add,
        reading.table,
        name=name,
        kind=kind,
        notices=reading.notices,
        reading=reading.account,
    )
    response.headers["Location"] = f"/v1/datasets/{dataset.id}"
    return Dataset.model_validate(dataset)


@router.get("/datasets")
def list_datasets(
    listing: Annotated[DatasetListing, Query()], store: StoreDep, http: Request
) -> Page[Dataset]:
    """Datasets, newest first."""
    datasets, cursor = store.datasets.page(**listing.model_dump())
    return Page(items=[Dataset.model_validate(d) for d in datasets], next=next_page(http, cursor))


@router.get("/datasets/{dataset_id}")
def get_dataset(dataset_id: str, store: StoreDep) -> Dataset:
    return Dataset.model_validate(store.datasets.get(dataset_id))


@router.get("/datasets/{dataset_id}/rows", responses=TABLE_RESPONSES)
def get_dataset_rows(
    dataset_id: str, download: Annotated[Download, Query()], store: StoreDep, http: Request
) -> Response:
    """The rows, under Cohorta's column names and codes."""
    table, _ = store.datasets.load(dataset_id)
    return table_response(http, download, [lambda: table.frame], f"dataset-{dataset_id}")


@router.delete("/datasets/{dataset_id}", status_code=204)
def delete_dataset(dataset_id: str, store: StoreDep) -> None:
    """Delete a dataset, unless a run uses it."""
    store.datasets.delete(dataset_id)


async def _read_form(http: Request, settings: Settings) -> tuple[str | None, Kind | None, Reading]:
    async with http.form(max_files=2) as form:
        file = form.get("file")
        if not isinstance(file, UploadFile) or len(form.getlist("file")) > 1:
            hint = "With curl: -F file=@population.csv"
            raise InputError("The form needs one file.", hint=hint, field="file")
        given = {
            key: await value.read() if isinstance(value, UploadFile) else value
            for key, value in form.items()
            if key != "file" and value != ""
        }
        content = await file.read()
    fields = validated(UploadFields.model_validate, given)
    filename = re.sub("[\x00-\x1f\x7f\ud800-\udfff]", "", file.filename or "")[:200] or "file"
    options = parse_json(fields.options, "options") if fields.options else None
    reading = await run_in_threadpool(
        read_upload, content, filename, fields.kind, options, settings
    )
    return fields.name or filename, fields.kind, reading
