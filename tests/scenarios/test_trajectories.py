import numpy as np
import pytest

from tests.client import notice_codes

PATH = "/v1/trajectories"
NOISY = [1.52, 1.5, 1.55, 1.53, 1.49, 1.52, 1.47, 1.48, 1.42, 1.46, 1.4, 1.37, 1.39, 1.33]


def history(values, first=2011):
    return [{"year": first + i, "value": value} for i, value in enumerate(values)]


def path(client, **request):
    return {row["year"]: row["value"] for row in client.calculate(PATH, request)["rows"]}


@pytest.mark.filterwarnings("ignore")
def test_the_start_is_the_arima_forecast_of_statsmodels(client):
    from statsmodels.tsa.arima.model import ARIMA

    request = {"history": history(NOISY), "targets": [{"year": 2050, "value": 1.5}]}
    values = []
    for order, option in (((0, 1, 1), {}), ((2, 1, 0), {"arima_order": [2, 1, 0]})):
        first, second = ARIMA(100 * np.array(NOISY), order=order, trend="t").fit().forecast(2) / 100
        found = client.calculate(PATH, request | option)
        expected = {"first_value": first, "first_slope": second - first}
        assert found["parameters"] == pytest.approx(expected, abs=2e-4)
        assert (found["fit"], found["notices"]) == ("arima", [])
        values.append(found["rows"][0]["value"])
    assert abs(values[0] - values[1]) > 1e-3


@pytest.mark.parametrize(
    ("values", "fit", "start"), [([1, 3, 2], "line", (3, 0.5)), ([1, 3], "last-value", (3, 0))]
)
def test_a_short_history_gets_a_plainer_fit_and_a_notice(client, values, fit, start):
    request = {"history": history(values), "targets": [{"year": 2050, "value": 5}]}
    found = client.calculate(PATH, request)
    assert (found["fit"], notice_codes(found)) == (fit, {"history_too_short"})
    assert tuple(found["parameters"].values()) == pytest.approx(start)


@pytest.mark.parametrize(
    ("curve", "at_2024"),
    [("cubic", 8 * 0.352 + 40 * 0.144), ("linear", 3.2), ("constant", 8)],
)
def test_curves_match_their_hand_calculation(client, curve, at_2024):
    start = {"cubic": {"value": 0, "slope": 4}, "linear": {"value": 0}}.get(curve)
    targets = [{"year": 2030, "value": 8}]
    found = path(client, first_year=2020, last_year=2032, start=start, targets=targets, curve=curve)
    assert [found[2024], found[2030], found[2032]] == pytest.approx([at_2024, 8, 8])


def test_a_bezier_curve_follows_its_control_points_and_does_not_overshoot(client):
    # At t = 1/2, the control points (0, 0), (2, 8), (9, 8) and (18, 8) give (6.375, 7).
    request = {"first_year": 2000, "start": {"value": 0, "slope": 4 / 8}}
    request["targets"] = [{"year": 2000 + 18 * 8, "value": 8}]
    found = path(client, **request)
    assert found[2000 + 51] == pytest.approx(7)
    assert max(found.values()) == pytest.approx(8)
    assert max(path(client, **request, curve="cubic").values()) > 9


@pytest.mark.parametrize("curve", ["bezier", "cubic", "linear", "constant"])
def test_a_path_meets_horizons_and_the_averages_of_periods(client, curve):
    targets = [
        {"year": 2050, "value": 1.6},
        {"first_year": 2025, "last_year": 2029, "value": 1.3},
        {"first_year": 2030, "last_year": 2039, "value": 1.45},
    ]
    found = path(client, history=history(NOISY), targets=targets, curve=curve)
    means = [np.mean([found[y] for y in ys]) for ys in (range(2025, 2030), range(2030, 2040))]
    assert [*means, found[2050]] == pytest.approx([1.3, 1.45, 1.6])


def test_a_slope_at_the_last_target_carries_on(client):
    targets = [{"year": 2030, "value": 86, "slope": 0.1}]
    found = path(client, history=history([84]), targets=targets, last_year=2040)
    assert found[2040] == pytest.approx(87)


def test_without_targets_the_trend_is_linear_or_constant(client):
    table = {"rows": history([10, 12, 14])}
    assert path(client, history=table, last_year=2015) == pytest.approx({2014: 16, 2015: 18})
    assert path(client, history=table, last_year=2015, curve="constant") == {2014: 14, 2015: 14}


def test_an_exponential_is_fitted_with_its_largest_gap_as_the_band(client):
    # The gaps of the logarithms, -1, 2 and -1 tenths, are orthogonal to any line.
    values = 100 * 1.1 ** np.arange(3) * np.exp([-0.1, 0.2, -0.1])
    table = {"columns": {"year": [2001, 2002, 2003], "net_migration": values.tolist()}}
    found = client.calculate(PATH, {"history": table, "curve": "exponential"})
    expected = {"a": 100, "b": 1.1, "origin": 2001, "band": np.exp(0.2) - 1}
    assert found["parameters"] == pytest.approx(expected)
    assert found["rows"][0]["net_migration"] == pytest.approx(133.1)


def test_genevas_exponential_gives_its_yearly_totals(client):
    request = {"a": 3047, "b": 1.0963, "origin": 1951, "band": 0.33, "column": "net_migration"}
    found = client.calculate(PATH, request | {"first_year": 1962, "last_year": 1966})
    expected = {"year": 1966, "net_migration": 12100.8, "low": 8107.5, "high": 16094.0}
    assert found["rows"][-1] == pytest.approx(expected, abs=0.06)
    again = client.calculate(PATH, {"history": found, "curve": "exponential", "origin": 1951})
    assert again["parameters"]["a"] == pytest.approx(3047)


def test_an_exponential_of_a_series_that_is_not_all_positive_points_to_the_linear_trend(client):
    fault = client.refusal(PATH, {"history": history([5, -2, 7]), "curve": "exponential"})
    assert (fault["value"], "linear" in fault["hint"]) == (-2, True)


@pytest.mark.parametrize(
    ("request_", "field"),
    [
        ({}, "first_year"),
        ({"first_year": 2020}, "history"),
        ({"history": history([1]) * 2}, "history[1]"),
        ({"history": history([1]), "curve": "bezier"}, "targets"),
        ({"history": history([1]), "band": 0.3}, "band"),
        ({"history": history([1]), "column": "year"}, "column"),
        ({"history": history([1]), "last_year": 2000}, "last_year"),
        ({"history": history([1]), "targets": [{"year": 2011, "value": 1}]}, "targets[0]"),
        ({"targets": [{"year": 2030, "value": 1}] * 2}, "targets[1]"),
        ({"targets": [{"first_year": 2030, "value": 1}]}, "targets[0]"),
        ({"a": 1, "b": 2, "first_year": 2020}, "origin"),
        ({"a": 1, "b": 9, "origin": 0, "first_year": 2020}, "last_year"),
    ],
)
def test_a_path_that_cannot_be_drawn_is_refused(client, request_, field):
    assert client.refusal(PATH, request_)["field"] == field


def test_the_indicators_of_observed_rates_serve_as_a_history(client):
    rows = [
        {"year": year, "sex": sex, "total_fertility": children, "life_expectancy_0": 84}
        for year, of_women in ((2020, 1.5), (2021, 1.4))
        for sex, children in (("f", of_women), ("m", None))
    ]
    found = client.calculate(PATH, {"history": {"rows": rows}, "column": "total_fertility"})
    assert found["rows"][0] == pytest.approx({"year": 2022, "total_fertility": 1.3})
