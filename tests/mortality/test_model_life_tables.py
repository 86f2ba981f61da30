"""The Coale-Demeny tables against print, and families that users upload."""

import numpy as np
import pandas as pd
import pytest

from app.demography.model_life_tables import coale_demeny
from tests.client import notice_codes
from tests.mortality.published import as_table, columns, gap, published, rows_of
from tests.shared_data import shared

PATH = "/v1/model-life-tables"
FAMILIES = ["west", "north", "east", "south"]


def model(client, **query):
    response = client.get(PATH, params=query)
    assert response.status_code == 200, response.text
    return response.json()


@pytest.mark.parametrize("sex", "fm")
def test_west_17_matches_the_printed_table(client, sex):
    made = rows_of(model(client, family="west", sex=sex, level=17))
    printed = published("west_17").query("sex == @sex")
    assert made["age"].tolist() == printed["age"].tolist()
    assert gap(made["death_probability"], printed["qx_per_1000"] / 1000) <= 5.1e-6
    assert gap(made["death_rate"], printed["mx_per_1000"] / 1000) <= 5.1e-6
    assert gap(made["life_expectancy"], printed["ex"]) <= 5e-4
    assert gap(made["survivors"], printed["lx"]) <= 0.51
    assert gap(made["person_years"], printed["person_years"]) <= 1
    assert gap(made["person_years_remaining"], printed["tx"]) <= 1.5
    # Print has survival from birth on the row of age 0, and nothing on that of the open group.
    from_birth, *ratios, _ = printed["survival_ratio"]
    assert made["birth_survival_ratio"][0] == pytest.approx(from_birth, abs=5.1e-6)
    assert gap(made["survival_ratio"], [ratios[0], *ratios, ratios[-1]]) <= 5.1e-6


def test_south_13_and_west_13_match_the_printed_person_years(client):
    for family, tolerance in (("south", 0.001), ("west", 0.0007)):
        made = rows_of(model(client, family=family, sex="f", level=13, radix=1))
        assert gap(made["person_years"], published(f"{family}_13")["person_years"]) <= tolerance


def test_every_level_matches_a_separate_computation():
    expected = pd.read_csv(shared("reference/model-life-tables/check_levels.csv"))
    for (family, sex), rows in expected.groupby(["family", "sex"]):
        made = coale_demeny(family, sex, rows["level"].to_numpy(float), 1966)
        assert gap(made.death_probability[:, 0], rows["q0_computed"]) < 1e-6
        assert gap(made.survivors[:, -1], rows["l80_computed"]) < 1e-6
        assert gap(made.life_expectancy[:, 0], rows["e0_computed"]) < 1e-4


@pytest.mark.parametrize("edition", [1966, 1983])
@pytest.mark.parametrize("family", FAMILIES)
def test_women_gain_two_and_a_half_years_a_level_and_every_risk_falls(family, edition):
    levels = np.linspace(1, 25, 97)
    women, men = (coale_demeny(family, sex, levels, edition) for sex in "fm")
    assert gap(women.life_expectancy[:, 0], 17.5 + 2.5 * levels) < 1e-8
    for table in (women, men):
        risks = table.death_probability[:, :17]
        assert ((risks > 0) & (risks < 1)).all()
        assert (np.diff(risks, axis=0) < 0).all()


def test_a_life_expectancy_finds_its_level(client):
    assert model(client, sex="m", life_expectancy=56.474)["level"] == pytest.approx(17, abs=1e-3)
    assert model(client, sex="f", life_expectancy=80)["level"] == 25
    both = model(client, life_expectancy=61.25)
    assert both["level"] == pytest.approx(17.5)
    assert set(rows_of(both)["sex"]) == {"f", "m"}
    assert notice_codes(both) == {"life_expectancy_of_women"}


def test_the_edition_of_1983_goes_on_to_100(client):
    made = rows_of(model(client, sex="f", level=17, edition=1983))
    assert made["age"].tolist()[-6:] == [75, 80, 85, 90, 95, 100]
    assert made["death_probability"][10:].is_monotonic_increasing


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ({}, None),
        ({"level": 17, "life_expectancy": 60}, None),
        ({"level": 26}, "level"),
        ({"level": "nan"}, "level"),
        ({"life_expectancy": 85}, "life_expectancy"),
        ({"level": 17, "family": "central"}, "family"),
        ({"level": 17, "edition": 1970}, "edition"),
    ],
)
def test_a_table_that_does_not_exist_is_refused(client, query, field):
    response = client.get(PATH, params=query)
    assert response.status_code == 422
    assert response.json()["errors"][0].get("field") == field


@pytest.fixture(scope="module")
def family(client):
    """A synthetic family, whose life expectancy is 51 at level 40 and 69 at level 80."""
    frame = pd.DataFrame(
        {
            "level": np.repeat([40, 80], 4),
            "age": [0, 20, 40, 60] * 2,
            "survivors": [100, 80, 70, 50, 100, 100, 90, 80],
            "life_expectancy": [None, None, None, 12, None, None, None, 16.25],
        }
    )
    return client.upload_frame(frame)


def test_an_uploaded_family_is_interpolated_between_its_levels(client, family):
    made = rows_of(model(client, **family, level=50, radix=100))
    assert made["survivors"].tolist() == pytest.approx([100, 85, 75, 57.5])
    assert made["life_expectancy"][0] == pytest.approx(55.5)
    assert model(client, **family, life_expectancy=60)["level"] == pytest.approx(60)


def test_an_uploaded_family_closes_a_table(client, family):
    mortality = columns(age=[0, 20, 40, 60], survivors=[100, 90, 80, 65])
    response = client.calculate(
        "/v1/life-tables", {"mortality": mortality, "closing": {"family": family}}
    )
    assert response["matched_levels"][0]["level"] == 60
    assert response["rows"][-1]["person_years"] == pytest.approx((600 + 1300) / 2)


def test_a_family_of_survival_ratios_gives_the_last_two(client):
    """Synthetic ratios, in the layout of the United Nations' tables."""
    family = pd.DataFrame(
        {
            "level": np.repeat([80, 90], 4),
            "age": [65, 70, 75, 80] * 2,
            "survival_ratio": [0.7, 0.6, 0.5, 0.3, 0.9, 0.8, 0.7, 0.4],
        }
    )
    request = {
        "mortality": columns(age=[65, 70, 75, 80], person_years=[1000, 800, 560, 500]),
        "last_survival_ratios": {"family": as_table(family)},
    }
    response = client.calculate("/v1/life-tables", request)
    assert response["matched_levels"][0]["level"] == 85
    assert rows_of(response)["survival_ratio"].tolist() == pytest.approx([0.8, 0.7, 0.6, 0.35])
    request["closing"] = request["last_survival_ratios"]
    assert "ratios only" in client.refusal("/v1/life-tables", request)["message"]
