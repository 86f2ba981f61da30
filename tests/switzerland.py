"""Switzerland's counts of 2020, and a dozen made-up targets in three scenarios."""

from tests.shared_data import shared

TARGETS = [
    {"year": 2050, "mean_age_at_childbearing": 33, "naturalisations": 38_000},
    {"year": 2040, "region": "ZH", "net_internal_migration": -1000},
    {"first_year": 2025, "last_year": 2034, "net_international_migration": 60_000},
    *(
        {"scenario": scenario, "year": 2050, **target}
        for scenario, fertility, women, men, net in [
            ("low", 1.25, 87, 84.5, 30_000),
            ("reference", 1.4, 88.5, 86, 45_000),
            ("high", 1.6, 90, 87.5, 70_000),
        ]
        for target in [
            {"total_fertility": fertility, "net_international_migration": net},
            {"sex": "f", "life_expectancy_0": women},
            {"sex": "m", "life_expectancy_0": men},
        ]
    ),
]
NATIONAL_TARGETS = [target for target in TARGETS if "region" not in target]


def swiss_file(name):
    return shared(f"reference/switzerland-2020/{name}")


def swiss_counts(client):
    return [client.upload(swiss_file(name)) for name in ("balance.csv", "births-by-mother.csv")]


def swiss_request(observed, targets=TARGETS, **fields):
    years = {"base_year": 2020, "last_year": 2055}
    return {"method": "component", **years, "observed": observed, "targets": targets, **fields}


def for_a_canton(region, part):
    """The targets, with the counts cut down to a canton's part of the country."""
    counts = ("naturalisations", "net_international_migration")
    return [
        {name: value * part if name in counts else value for name, value in target.items()}
        | ({"region": region} if "region" in target else {})
        for target in TARGETS
    ]
