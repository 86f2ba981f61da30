from app.examples import examples
from tests.client import started


def test_the_demo_runs_each_example_once(sqlite_url):
    for _ in range(2):
        with started(sqlite_url, demo=True) as client:
            runs = client.get("/v1/runs").json()["items"]
    assert [run["status"] for run in runs] == ["succeeded"] * len(examples())
    canton = next(run for run in runs if run["name"] == "Synthetic canton")
    sizes = {name: len(labels) for name, labels in canton["dimensions"].items()}
    assert sizes == {"scenario": 3, "year": 31, "nationality": 2, "sex": 2, "age": 101}


def test_the_examples_of_the_docs_page_run_as_they_are(client):
    body = client.get("/openapi.json").json()["paths"]["/v1/runs"]["post"]["requestBody"]
    offered = body["content"]["application/json"]["examples"]
    assert offered
    for example in offered.values():
        assert client.results(client.run(example["value"]), by="year").population.min() > 0


def test_openapi_shows_the_rules_of_each_kind_of_table(client):
    schemas = client.get("/openapi.json").json()["components"]["schemas"]

    def column(table, name):
        return schemas[table]["properties"]["rows"]["anyOf"][0]["items"]["properties"][name]

    assert column("PopulationTable", "population")["minimum"] == 0
    assert column("HypothesesTable", "death_quotient")["anyOf"][0]["maximum"] == 1
