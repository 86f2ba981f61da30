"""The inputs of the official scenario for Aargau."""

from tests.shared_data import shared


def aargau_file(name):
    return shared(f"reference/aargau-2025/{name}")


def aargau_request(client):
    return {
        "method": "component",
        "name": "Aargau",
        "base_year": 2024,
        "last_year": 2055,
        "population": client.upload(aargau_file("population.csv")),
        "hypotheses": [client.upload(aargau_file("hypotheses.csv"))],
    }
