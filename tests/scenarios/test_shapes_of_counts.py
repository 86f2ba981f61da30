"""One synthetic population with known quotients, in the shapes that an office may have."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.cases import grid, inline
from tests.client import notice_codes
from tests.scenarios.counts import LABELS, country

PATH = "/v1/rates"
AGES = np.arange(101)
DYING = 0.001 + 0.00002 * np.exp(0.1 * AGES)
LEAVING = 0.02
FERTILITY = np.where((AGES >= 15) & (AGES <= 49), 0.04, 0)


@cache
def balance():
    """Three years of a population without entries, by the method's equations."""
    people, years = 20_000 * np.cumprod(1 - DYING), []
    for year in (2022, 2023, 2024):
        start = np.r_[0, people[:-2], people[-2:].sum()]
        remaining = 1 - LEAVING - DYING * (1 - np.where(AGES, 1 / 2, 2 / 3) * LEAVING)
        by_mother = FERTILITY * start * (1 + remaining) / 2
        cohorts = np.r_[by_mother.sum() / 2, start[1:]]
        people = cohorts * remaining
        counts = {
            "population_start": start,
            "population": people,
            "emigrants": LEAVING * cohorts,
            "deaths": (1 - LEAVING) * cohorts - people,
        }
        years += [
            grid(year=[year], sex=[sex], age=AGES).assign(
                **counts, births_by_mother=by_mother * (sex == "f")
            )
            for sex in "fm"
        ]
    return pd.concat(years, ignore_index=True)


def table(count, query="age >= 0", ages=AGES, by=("year", "sex")):
    """A count in the age groups that start at `ages`."""
    rows = balance().query(query)
    rows = rows.assign(age=np.array(ages)[np.searchsorted(ages, rows.age, side="right") - 1])
    return rows.groupby([*by, "age"], as_index=False)[count].sum()


def rates(client, *tables, **fields):
    return client.calculate(PATH, {"observed": [*map(inline, tables)], **fields})


def of_women(found, column):
    return [row[column] for row in found["rows"] if row["sex"] == "f"]


def open_at_90(count, part):
    return pd.concat([table(count, part, range(91)), table(count, f"not {part}")])


def with_age_end(rows):
    is_last = rows.age == rows.groupby(["year", "sex"]).age.transform("max")
    return rows.assign(age_end=rows.age.astype(object).where(~is_last, None))


@pytest.mark.parametrize(
    "tables",
    [
        lambda: [table("population"), open_at_90("deaths", "year == 2023")],
        lambda: [table("population"), open_at_90("deaths", "sex == 'm'")],
        lambda: [table("population"), with_age_end(open_at_90("deaths", "sex == 'm'"))],
        lambda: [open_at_90("population", "year == 2022"), table("deaths")],
    ],
)
def test_a_lower_open_age_in_one_year_or_group_holds_for_all(client, tables):
    found = rates(client, *tables())
    *single, oldest = of_women(found, "death_quotient")
    assert single[1:] == pytest.approx(DYING[1:90])
    assert DYING[91] < oldest < DYING[100]
    assert "ages_pooled" in notice_codes(found)


@pytest.mark.parametrize("marked", [with_age_end, pd.DataFrame.copy])
def test_an_open_group_of_migrants_is_spread_and_leaves_mortality_its_ages(client, marked):
    emigrants = marked(table("emigrants", ages=range(66)))
    found = rates(client, table("population"), table("deaths"), emigrants)
    assert of_women(found, "death_quotient") == pytest.approx(DYING)
    assert of_women(found, "emigration_quotient")[:85] == pytest.approx([LEAVING] * 85, rel=0.1)
    assert "open_group_spread" in notice_codes(found)


def test_deaths_may_come_in_a_table_for_the_young_and_one_for_the_old(client):
    deaths = table("deaths", "age < 50"), table("deaths", "age >= 50")
    found = rates(client, table("population"), *deaths)
    assert of_women(found, "death_quotient")[1:] == pytest.approx(DYING[1:])


def test_a_population_that_stops_short_does_not_take_the_deaths_of_the_old(client):
    found = rates(client, table("population", "age < 65"), table("deaths"))
    assert of_women(found, "death_quotient")[1:] == pytest.approx(DYING[1:65])
    assert found["indicators"][0]["life_expectancy_0"] is None


def test_populations_of_1_january_are_each_others_year_ends(client):
    starts = table("population_start", "age > 0")
    found = rates(client, starts, table("deaths", "year < 2024"))
    assert of_women(found, "death_quotient")[1:99] == pytest.approx(DYING[1:99])


def test_women_of_15_to_49_give_total_fertility(client):
    women = "sex == 'f' and 15 <= age <= 49"
    found = rates(client, table("population", women), table("births_by_mother", women))
    assert found["indicators"][0]["total_fertility"] == pytest.approx(1.4, abs=0.001)


@pytest.mark.parametrize(
    ("events", "words"),
    [
        (lambda: table("deaths", "age >= 65"), "begin at age 65"),
        (lambda: table("deaths", "age >= 1"), "begin at age 1"),
        (lambda: table("deaths", "age < 65"), "end at age 64"),
        (lambda: table("deaths", "age < 90").eval("age_end = age"), "end at age 89"),
        (lambda: table("deaths", ages=[*range(91), 95, 100]), "age group"),
        (lambda: table("emigrants", ages=[0, 20, 65]), "age group"),
        (lambda: table("emigrants", ages=[0, 4, 7, 13, 16]), "age group"),
    ],
)
def test_events_that_lack_ages_are_refused(client, events, words):
    request = {"observed": [inline(table("population")), inline(events())]}
    assert words in client.refusal(PATH, request)["message"]


@pytest.mark.parametrize(
    ("people", "events", "codes"),
    [
        ({}, lambda: table("deaths").eval("deaths = 1.5 * deaths"), {"deaths_differ"}),
        ({}, lambda: table("births_by_mother").eval("births_by_mother = 1.5 * births_by_mother"),
         {"births_differ"}),
        ({"query": "sex == 'f'"}, lambda: table("emigrants", by=["year"]), {"same_people_assumed"}),
        ({"by": ["year"]}, lambda: table("emigrants", "sex == 'f'"), {"same_people_assumed"}),
        ({"ages": range(81)}, lambda: table(["deaths", "emigrants"]), {"open_age_low"}),
        ({}, lambda: table(["deaths", "emigrants", "births_by_mother"]), set()),
    ],
)  # fmt: skip
def test_counts_that_may_mislead_get_a_notice(client, people, events, codes):
    found = rates(client, table("population", **people), events())
    assert notice_codes(found) - {"births_estimated"} == codes


def test_a_year_without_rows_gets_a_notice(client):
    people = table(["population_start", "population"])
    assert "years_missing" in notice_codes(
        rates(client, people, table("emigrants", "year != 2023"))
    )


def test_a_table_of_a_region_without_population_is_left_out(client):
    counts = country()
    people = counts.drop(columns="deaths").query("region == 'town'")
    deaths = [rows[[*LABELS, "deaths"]] for _, rows in counts.groupby("region")]
    assert rates(client, people, *deaths)["rows"] == rates(client, people, deaths[0])["rows"]


def test_the_rates_of_one_region_keep_its_net_moves_in_a_run(client):
    counts = country().query("region == 'valley'")
    request = {"method": "component", "base_year": 2024, "last_year": 2025}
    run = client.run(
        request | {"observed": [inline(counts)], "hypotheses": [rates(client, counts)]}
    )
    net = client.results(run).eval("arrivals - departures + moves_in - moves_out").sum()
    assert net == pytest.approx(counts.eval("moves_in - moves_out").sum(), rel=0.001)
    assert "arrivals" in rates(client, counts, by=["sex"])["rows"][0]
    more_in = country().eval("moves_in = 1.2 * moves_in")
    assert "moves_unbalanced" in notice_codes(rates(client, more_in))
