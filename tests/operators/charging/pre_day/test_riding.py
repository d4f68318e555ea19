import numpy as np
import pytest

from voltcity.operators.charging.pre_day.riding import Riding, fit_reach
from voltcity.world.forecast import FleetForecast


def forecast(requests, pickups, active):
    return FleetForecast(
        900.0,
        requests[None],
        pickups[None],
        pickups[None],
        active,
        5 * pickups,
        pickups / 2,
        pickups,
        *[0 * active] * 2,
    )


def test_the_fit_recovers_reach_and_willingness_from_noisy_counts():
    draws = np.random.default_rng(0)
    requests, idle = draws.integers(200, 900, 96), draws.uniform(5, 200, 96)
    pickups = draws.binomial(requests, 0.85 * (1 - np.exp(-0.03 * idle)))
    assert fit_reach(requests, pickups, idle, 500) == pytest.approx((0.03, 0.85), rel=0.05)


def test_the_fitted_model_gives_back_the_proxy_day():
    idle = 50 + 30 * np.cos(np.linspace(0, 2 * np.pi, 96))
    pickups = (100 - idle) / 0.8
    riding = Riding.fit(forecast(pickups / (1 - np.exp(-0.05 * idle)), pickups, 100 - idle), 100, 0.16)
    for period in (6, 30, 48):
        served, pickup_km = riding.with_available(period, 100)
        assert served[100] == pytest.approx(pickups[period], rel=0.01)
        assert pickup_km[100] == pytest.approx(pickups[period] / 2, rel=0.01)
        assert served[0] == 0
        assert (np.diff(served) > 0).all()
        assert (np.diff(pickup_km[1:] / served[1:]) < 0).all()


def test_pickups_match_sampling_of_taxis_that_lie_at_random():
    # 50 idle taxis, each within the 2 km reach with probability 0.04, and rides that take no time.
    draws = np.random.default_rng(0)
    nearest_km = 10 * np.sqrt(draws.random((20000, 50)).min(axis=1))
    one = np.ones(1)
    served, pickup_km = Riding(0.04, one, one, 0 * one, one, 2 * one).with_available(0, 50)
    assert served[50] == pytest.approx((nearest_km < 2).mean(), rel=0.02)
    assert pickup_km[50] / served[50] == pytest.approx(nearest_km[nearest_km < 2].mean(), rel=0.02)
