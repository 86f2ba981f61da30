import numpy as np
import pytest

from app.demography import indicators, quotients


def test_death_quotients_count_migrants_for_half_and_newborn_migrants_for_two_thirds():
    cohorts, population, deaths = np.array([[100.0, 200, 50], [126, 218, 30], [4, 2, 20]])
    expected = [3 * 4 / (100 + 2 * (126 + 4)), 2 * 2 / (200 + 218 + 2), 2 * 20 / (50 + 30 + 20)]
    assert quotients.death_quotients(cohorts, population, deaths) == pytest.approx(expected)


def test_an_open_group_without_deaths_starts_lower():
    deaths = np.array([[1.0, 2, 0, 0], [1, 2, 0, 5], [0, 0, 0, 0]])
    closed = quotients.closed_death_quotients(deaths, np.full((3, 4), 10.0))
    expected = [[0.1, 2 / 30, 2 / 30, 2 / 30], [0.1, 0.2, 0, 0.5], [0, 0, 0, 0]]
    assert closed == pytest.approx(np.array(expected))


def test_life_expectancy_follows_the_printed_formulas():
    q = np.array([0.1, 0.2, 0.5, 0.4])  # Survivors: 0.9, 0.72, 0.36, 0.216.
    tail = 0.216 / 0.4
    assert indicators.life_expectancy(q) == pytest.approx(1.9 / 2 + 0.72 + 0.36 + tail)
    assert indicators.life_expectancy(q, 1) == pytest.approx(
        0.5 + (0.72 + 2 * (0.36 + tail)) / (0.9 + 0.72)
    )
    for age in (3, 10):
        assert indicators.life_expectancy(q, age) == pytest.approx((2 - 0.4) / (2 * 0.4))


def test_life_expectancy_is_undefined_if_the_oldest_never_die():
    assert np.isnan(indicators.life_expectancy(np.array([0.1, 0.0])))


def test_fertility_indicators_are_the_sum_and_the_weighted_mean_age():
    rates = np.array([[0.1, 0.3], [0, 0]])
    assert indicators.total_fertility(rates) == pytest.approx([0.4, 0])
    mean_age = indicators.mean_age_at_childbearing(rates, np.array([20, 30]))
    assert mean_age == pytest.approx([27.5, np.nan], nan_ok=True)
