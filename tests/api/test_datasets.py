import pandas as pd
import pytest

from app.tables.reading import ReadOptions
from tests.cases import inline, random_case, request_for
from tests.client import started

CSV = "nat,sex,age,n,remark\nch,f,0,12.5,a\nint,M,1,0,b\n"
ROWS = [
    {"nationality": "swiss", "sex": "f", "age": 0, "population": 12.5},
    {"nationality": "foreign", "sex": "m", "age": 1, "population": 0},
]


def upload(client, text, **fields):
    return client.post("/v1/datasets", files={"file": ("people.csv", text)}, data=fields)


def test_rows_come_back_under_our_names_and_codes(any_client):
    response = upload(any_client, CSV)
    dataset = response.json()
    assert response.status_code == 201
    assert (dataset["name"], dataset["kind"], dataset["row_count"]) == (
        "people.csv",
        "population",
        2,
    )
    assert "remark" in str(dataset["notices"])
    assert any_client.get(response.headers["location"]).json() == dataset
    assert any_client.get(f"/v1/datasets/{dataset['id']}/rows").json()["items"] == ROWS


def test_a_table_hashes_alike_as_a_file_as_rows_and_as_columns(client):
    tables = [{"rows": ROWS}, inline(pd.DataFrame(ROWS))]
    hashes = {client.post("/v1/datasets", json=table).json()["sha256"] for table in tables}
    assert hashes == {upload(client, CSV).json()["sha256"]}


@pytest.mark.parametrize("value", ["-3", "NaN", "inf"])
def test_a_bad_cell_of_a_file_is_named_by_its_line_and_nothing_is_stored(any_client, value):
    response = upload(any_client, CSV.replace("1,0,b", f"1,{value},b"))
    assert response.status_code == 422
    fault = response.json()["errors"][0]
    assert (fault["table"], fault["row"], str(fault["value"])) == ("people.csv", 3, value)
    assert any_client.get("/v1/datasets").json()["items"] == []


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"kind": "cats"}, "kind"),
        ({"options": "{"}, "options"),
        ({"options": '{"shet": 1}'}, "options.shet"),
        ({"nam": "x"}, "nam"),
    ],
)
def test_a_bad_field_of_the_form_is_named(client, fields, field):
    assert upload(client, CSV, **fields).json()["errors"][0]["field"] == field


def test_datasets_are_listed_newest_first_filtered_and_paged(any_client):
    for name in ("100% Bern", "Uri", "bern 2"):
        upload(any_client, CSV, name=name)
    any_client.post("/v1/datasets", json={"rows": [{"age": 1, "deaths": 2}], "name": "Deaths"})

    def names(address):
        page = any_client.get(address).json()
        return [item["name"] for item in page["items"]], page["next"]

    first, following = names("/v1/datasets?kind=population&limit=2")
    assert first == ["bern 2", "Uri"]
    assert names(following) == (["100% Bern"], None)
    assert names("/v1/datasets?name=BERN") == (["bern 2", "100% Bern"], None)
    assert names("/v1/datasets?name=%25") == (["100% Bern"], None)


def test_a_dataset_cannot_be_deleted_while_a_run_uses_it(any_client):
    population, hypotheses = random_case()
    dataset = any_client.post("/v1/datasets", json=inline(population)).json()["id"]
    run = any_client.run(request_for(population, hypotheses) | {"population": {"dataset": dataset}})
    refused = any_client.delete(f"/v1/datasets/{dataset}")
    assert refused.status_code == 409
    assert run["id"] in refused.json()["detail"]
    assert any_client.delete(f"/v1/runs/{run['id']}").status_code == 204
    assert any_client.delete(f"/v1/datasets/{dataset}").status_code == 204
    assert any_client.get(f"/v1/datasets/{dataset}").status_code == 404


def test_options_settle_what_a_file_leaves_open(client):
    text = "Alter;Aarau;Baden\n0;10;20\n"
    assert "options.across" in upload(client, text, kind="deaths").json()["errors"][0]["hint"]
    options = '{"across": "region", "constants": {"year": 2024}}'
    dataset = upload(client, text, kind="deaths", options=options).json()
    assert dataset["preview"][1] == {"year": 2024, "region": "Baden", "age": 0, "deaths": 20}
    assert dataset["reading"]["separator"] == ";"


def test_openapi_shows_the_options(client):
    body = client.get("/openapi.json").json()["paths"]["/v1/datasets"]["post"]["requestBody"]
    options = body["content"]["multipart/form-data"]["schema"]["properties"]["options"]
    assert options["properties"].keys() == ReadOptions.model_fields.keys()


def test_control_characters_in_a_heading_can_be_stored(any_client):
    assert upload(any_client, "age,deaths,a\0b\n0,1,x\n").status_code == 201


def test_files_and_json_tables_obey_the_limit_on_rows(sqlite_url):
    with started(sqlite_url, max_table_rows=1) as client:
        assert upload(client, CSV).status_code == 413
        assert client.post("/v1/datasets", json={"rows": ROWS}).status_code == 413
