"""Every format gives back the numbers and the text that went in."""

import io
import itertools
import json
import zipfile

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from jsonstat_validator import validate_jsonstat
from python_calamine import CalamineWorkbook

from app.faults import InputError
from app.tables.exports import FORMATS, About, export, json_stat, parquet, workbook
from tests.cases import grid, random_case, request_for

HOSTILE = ["=1+1", "@SUM(A1)", "+cmd|x", "-2+3", "'=1", "<r><t>x</t></r>", 'a;b,"c"', "http://x.ch"]


def sheets_of(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def from_json_stat(content):
    """The rows of a dataset that the public validator accepts."""
    dataset = json.loads(content)
    assert validate_jsonstat(dataset)
    *dimensions, measures = (dataset["dimension"][d]["category"]["index"] for d in dataset["id"])
    assert dataset["size"] == [*map(len, dimensions), len(measures)]
    values = dataset["value"]
    if isinstance(values, dict):
        values = [values.get(str(i)) for i in range(np.prod(dataset["size"]))]
    cells = pd.DataFrame(list(itertools.product(*dimensions)), columns=dataset["id"][:-1])
    cells[measures] = np.array(values, dtype=float).reshape(-1, len(measures))
    if "age" in cells and not cells.age.str.isdecimal().all():
        cells["age_end"] = cells.age.str.extract(r"(\d+)$")[0].astype(float)
        cells["age"] = cells.age.str.extract(r"(\d+)")[0]
    return cells.dropna(subset=measures, how="all")


def read(name, content):
    if name == "xlsx":
        headings, *rows = next(iter(sheets_of(content).values()))
        return pd.DataFrame(rows, columns=headings).replace("", np.nan)
    if name == "json-stat":
        return from_json_stat(content)
    if name == "parquet":
        return pd.read_parquet(io.BytesIO(content))
    if name == "json":
        return pd.DataFrame(json.loads(content)["rows"])
    marks = {"sep": "," if name == "csv" else ";", "decimal": "," if "comma" in name else "."}
    return pd.read_csv(io.BytesIO(content), **marks)


def assert_same(found, expected):
    assert set(found) == set(expected)
    types = {c: float if expected[c].dtype.kind in "bif" else str for c in expected}
    found, expected = (
        frame[list(types)].astype(types).sort_values(list(types), ignore_index=True)
        for frame in (found, expected)
    )
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def written(name, *frames):
    parts = [lambda frame=frame: frame for frame in frames]
    return b"".join(export(name, parts, About("table")))


@pytest.fixture(scope="module")
def path(client):
    population, hypotheses = random_case(regions=("Zürich", "Genève"), scenarios=("a", "b"))
    hypotheses = client.upload_frame(hypotheses.drop(columns="arrivals"), name="=rates")
    request = request_for(population, name="=Name\u202e; x", last_year=2023)
    return f"/v1/runs/{client.run(request | {'hypotheses': [hypotheses]})['id']}/results"


@pytest.mark.parametrize("query", [{}, {"by": "sex", "age_groups": "0,1,4", "include_base": True}])
@pytest.mark.parametrize("name", sorted(FORMATS.keys() - {"json"}))
def test_a_result_reads_back_to_the_same_bits(client, path, name, query):
    expected = pd.DataFrame(client.get(path, params=query).json()["items"])
    response = client.get(path, params=query | {"format": name})
    assert_same(read(name, response.content), expected)
    filename = f"results-{path.split('/')[3]}{FORMATS[name].ending}"
    assert response.headers["content-disposition"] == f'attachment; filename="{filename}"'


def unusual_frames():
    rng = np.random.default_rng(0)
    cells = grid(year=[2030, 2031], flow=["deaths", "births"], quantile=[0.1, 0.5, 0.9])
    cells = cells.assign(factor=rng.random(12) * 10.0 ** rng.integers(-20, 20, 12))
    cells = cells.assign(given=cells.factor.where(cells.year > 2030), complete=cells.factor > 1)
    return {
        "in parts": [cells[:0], cells[:5], cells[5:5], cells[5:]],
        "sparse": [cells[1:4], cells[7:]],
        "out of order": [cells[6:], cells[:6]],
        "no dimension": [pd.DataFrame({"share": [0.25]})],
    }


@pytest.mark.parametrize("case", unusual_frames())
@pytest.mark.parametrize("name", FORMATS)
def test_any_frame_reads_back(name, case, monkeypatch):
    monkeypatch.setattr(parquet, "ROW_GROUP", 2)
    frames = unusual_frames()[case]
    assert_same(read(name, written(name, *frames)), pd.concat(frames))


@pytest.mark.parametrize("name", FORMATS)
def test_a_table_without_rows_is_a_valid_file(name):
    assert len(read(name, written(name, unusual_frames()["in parts"][0]))) == 0


def test_json_stat_lists_a_full_cube_and_names_roles_and_age_groups(client, path):
    query = {"format": "json-stat", "by": "region", "age_groups": "0,1,4", "counts": "population"}
    dataset = client.get(path, params=query).json()
    assert dataset["role"] == {"time": ["year"], "geo": ["region"], "metric": [json_stat.MEASURE]}
    assert dataset["dimension"]["age"]["category"]["index"] == ["0", "1-3", "4+"]
    assert isinstance(dataset["value"], list)
    assert dataset["note"] == ["No table has arrivals; it was taken as 0."]


def test_json_stat_refuses_rows_that_it_could_not_tell_apart():
    with pytest.raises(InputError, match="several rows per cell"):
        written("json-stat", pd.DataFrame({"year": [1, 1], "population": [1.0, 2.0]}))


def test_a_workbook_states_its_hypotheses_and_provenance(client, path):
    sheets = sheets_of(client.get(path, params={"format": "xlsx", "by": "sex"}).content)
    assert list(sheets) == ["Results", "Hypotheses", "Provenance"]
    facts = {row[0]: row[1:] for name in ("Hypotheses", "Provenance") for row in sheets[name]}
    run = client.get(path.removesuffix("/results")).json()
    assert (facts["run"][0], facts["name"][0]) == (run["id"], run["name"])
    assert facts["selection.by"][0] == "sex"
    assert facts["sex_ratio_at_birth"][0] == 1.05
    assert facts["hypotheses[0]"][0] == "=rates"
    assert any("death_quotient" in row for row in sheets["Hypotheses"])
    assert run["inputs"][1]["sha256"] in facts["hypotheses[0]"]
    assert "No table has arrivals; it was taken as 0." in facts
    totals = client.table(path, by="year").iloc[-1]
    net = totals.immigrants - totals.emigrants - totals.departures
    headings, *rows = sheets["Hypotheses"]
    assert rows[5][:2] == ["b", 2023]
    assert rows[5][headings.index("net_migration")] == pytest.approx(net)


def test_a_table_may_have_the_name_of_a_sheet_about_it():
    about = About("hypotheses", sheets=lambda: {"Hypotheses": [[["seed", 2**62]]]})
    content = b"".join(export("xlsx", [lambda: pd.DataFrame({"share": [1.0]})], about))
    assert sheets_of(content)["Hypotheses"] == [["seed", str(2**62)]]


@pytest.mark.parametrize("name", ["csv-excel", "xlsx", "parquet", "json-stat"])
def test_indicators_and_needs_read_back_too(client, path, name):
    indicators, needs = path.replace("results", "indicators"), path.replace("results", "needs")
    expected = pd.DataFrame(client.get(indicators).json()["items"]).fillna(np.nan).infer_objects()
    assert_same(read(name, client.get(indicators, params={"format": name}).content), expected)
    request = {"rates": {"rows": [{"age": 3, "need_rate": 0.7}]}, "users_per_unit": 19}
    expected = pd.DataFrame(client.calculate(needs, request)["rows"])
    assert_same(
        read(name, client.post(needs, params={"format": name}, json=request).content), expected
    )


def test_parquet_carries_the_provenance(client, path):
    schema = pq.read_schema(io.BytesIO(client.get(path, params={"format": "parquet"}).content))
    assert json.loads(schema.metadata[b"cohorta"])["run"] in path


def test_more_rows_than_a_sheet_holds_are_refused(client, path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_ROWS", 6)
    assert client.get(path, params={"format": "xlsx", "by": "year"}).status_code == 200
    response = client.get(path, params={"format": "xlsx", "by": "sex"})
    assert response.status_code == 413
    assert "Parquet" in response.json()["detail"]


def test_text_is_never_a_formula_or_a_link_in_a_workbook():
    content = written("xlsx", pd.DataFrame({"region": [*HOSTILE, "0261"], "population": 1.0}))
    assert read("xlsx", content).region.tolist() == [*HOSTILE, "0261"]
    xml = zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")
    assert b"<f>" not in xml
    assert b"<hyperlink" not in xml


@pytest.mark.parametrize(("name", "dashed"), [("csv", "- Zürich"), ("csv-excel", "'- Zürich")])
def test_csv_puts_an_apostrophe_before_a_formula(name, dashed):
    content = written(name, pd.DataFrame({"region": [*HOSTILE, "- Zürich"], "net_migration": -1.0}))
    rows = read(name, content)
    assert rows.region.tolist() == [*(f"'{text}" for text in HOSTILE[:5]), *HOSTILE[5:], dashed]
    assert (rows.net_migration == -1).all()


def test_csv_for_excel_has_a_mark_semicolons_and_either_decimal_sign():
    frame = pd.DataFrame({"region": ["St. Gallen"], "population": [1234.5]})
    start = '\ufeffregion;population\r\n"St. Gallen";'
    assert written("csv-excel", frame).decode() == f"{start}1234.5\r\n"
    assert written("csv-excel-comma", frame).decode() == f'{start}"1234,5"\r\n'


@pytest.mark.parametrize(
    ("query", "accept", "name"),
    [
        ("", "text/html,application/xml;q=0.9,*/*;q=0.8", "json"),
        ("", "application/json, text/csv;q=0.5", "json"),
        ("", "text/csv;q=0.2, application/vnd.apache.parquet;q=0.7", "parquet"),
        ("", FORMATS["xlsx"].media_type, "xlsx"),
        ("", "text/csv;q=0", "json"),
        ("format=jsonstat", "text/csv", "json-stat"),
        ("format=JSON_STAT2", "*/*", "json-stat"),
        ("format=Excel", "*/*", "xlsx"),
    ],
)
def test_the_format_comes_from_the_query_or_else_from_accept(client, path, query, accept, name):
    response = client.get(f"{path}?by=year&{query}", headers={"accept": accept})
    assert response.headers["content-type"] == FORMATS[name].media_type


@pytest.mark.parametrize("name", ["csv", "csv-excel", "parquet"])
def test_a_streamed_file_starts_before_its_last_part_is_read(name, monkeypatch):
    monkeypatch.setattr(parquet, "ROW_GROUP", 1)
    done = []

    def part():
        done.append(True)
        return pd.DataFrame({"population": [1.0]})

    next(export(name, [part] * 10, About("table")))
    assert len(done) <= 2
