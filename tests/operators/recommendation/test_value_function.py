import math

import numpy as np
import pytest

from voltcity.operators.recommendation.value_function import (
    asymptotic_ratio,
    asymptotic_value,
    certified_ratio,
    finite_ratio,
    rounded_values,
    segment_points,
)

TABLE_1 = [
    (10, [40, 55, 75], [0.706237, 0.854896, 1], 0.506502, 0.254018),
    (10, [50, 70, 90], [0.720251, 0.878869, 1], 0.513370, 0.257462),
    (20, [50, 70, 90], [0.720251, 0.878869, 1], 0.513370, 0.256889),
    (20, [60, 90, 110], [0.715673, 0.902460, 1], 0.511137, 0.255771),
]


@pytest.mark.parametrize("unit", [1, 0.01])
@pytest.mark.parametrize(("chargers", "cents", "points", "asymptotic", "finite"), TABLE_1)
def test_the_stations_of_table_1(chargers, cents, points, asymptotic, finite, unit):
    prices = np.array(cents) * unit
    assert segment_points(prices) == pytest.approx(points, abs=1e-6)
    assert asymptotic_ratio(prices) == pytest.approx(asymptotic, abs=1e-6)
    assert finite_ratio(prices, chargers) == pytest.approx(finite, abs=1e-6)


def test_the_least_ratio_is_the_published_one():
    assert round(min(finite_ratio(prices, chargers) for chargers, prices, *_ in TABLE_1), 3) == 0.254


def test_a_single_price_gives_the_ratio_of_online_matching():
    assert asymptotic_ratio([0.3]) == pytest.approx(1 - 1 / math.e)


def test_station_a_rounded():
    expected = [0, 4.0988, 8.6287, 13.6350, 19.1679, 25.2826, 32.0404, 39.5089, 40, 55, 75]
    assert rounded_values([40, 55, 75], 10) == pytest.approx(expected, abs=1e-4)


def test_the_asymptotic_function_solves_equation_13():
    prices = np.array([40.0, 55, 75])
    use = np.array([0.1, 0.5, 0.75, 0.8, 0.9, 0.99])
    slope = (asymptotic_value(use + 1e-6, prices) - asymptotic_value(use - 1e-6, prices)) / 2e-6
    level = prices[[0, 0, 1, 1, 2, 2]]
    assert slope - asymptotic_value(use, prices) + level == pytest.approx(level / asymptotic_ratio(prices))


def test_lemma_5_5_holds_when_each_segment_ends_on_its_own_charger():
    random, checked = np.random.default_rng(1), 0
    for _ in range(300):
        prices, chargers = np.sort(random.uniform(0.1, 2, random.integers(1, 5))), int(random.integers(1, 60))
        values = rounded_values(prices, chargers)
        assert values[0] == 0 and values[-1] == prices[-1] and (np.diff(values) >= 0).all()
        if np.isin(prices, values).all():
            checked += 1
            assert certified_ratio(values, prices) >= finite_ratio(prices, chargers)
    assert checked > 100


def test_certified_ratios_worked_by_hand():
    # Station A's worst sale is at 55 with 8 chargers in use: 55 / (10 * (55 - 40) + 55 - 40).
    assert certified_ratio(rounded_values([40, 55, 75], 10), [40, 55, 75]) == pytest.approx(1 / 3)
    assert certified_ratio(np.array([0.0, 1.0]), [1.0]) == 0.5
    assert certified_ratio(np.array([0.1, 1.0]), [1.0]) == 0


@pytest.mark.parametrize("prices", [[], [0, 1], [2, 1], [1, 1], [1, math.inf]])
def test_bad_levels_are_refused(prices):
    with pytest.raises(ValueError, match="above zero and ascending"):
        segment_points(prices)
