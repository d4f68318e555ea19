import numpy as np
import pytest

from tests.town import grid, station, town, trip
from voltcity.model.forecasts import _from_results
from voltcity.operators.base import Charging
from voltcity.operators.recommendation.nearest import Nearest


def wanting(kind):
    return {"charging": type("Wanting", (Charging,), {"forecast_kind": kind})()}


def test_a_proxy_run_is_summed_by_period_by_hand():
    model = town(taxis=[0], trips=[trip(570, 1, 5)])
    forecast = _from_results(model.run(), model.inputs)
    # Pickup at 670 s, off again at 700 s, and the period ends halfway through the 4 km ride.
    assert forecast.pickup_km[:2].tolist() == [1, 0]
    assert forecast.ride_km[:2].tolist() == [2, 2]
    assert forecast.active_taxis[:2] * 900 == pytest.approx([330, 230])
    assert forecast.soc_mean[:3] == pytest.approx(0.8 - np.array([0, 3, 5]) * 0.16 / 50)
    assert forecast.dropoffs[model.inputs.zones.of_node[5], 1] == forecast.dropoffs.sum() == 1


@pytest.mark.parametrize("kind", ["demand", "unlimited", "threshold"])
def test_a_forecast_has_the_days_size_but_not_its_draws(kind):
    sections = {
        "riders": {"count": 120},
        "fleet": {"size": 9},
        "stations": {"count": 1},
        "forecast": {"runs": 1},
    }
    model = town(grid(), mechanisms=wanting(kind), **sections)
    requests = model.forecasts[kind].requests
    assert requests.sum() == 120
    assert (
        requests.sum(axis=0).tolist() != np.bincount((model.inputs.riders.time_s // 900).astype(int)).tolist()
    )
    assert (model.forecasts[kind].kwh.sum() > 0) == (kind != "demand")


def test_forecasts_can_be_wrong_on_purpose():
    model = town(
        trips=[trip(60 * n, 1, 5) for n in range(100)],
        mechanisms=wanting("demand"),
        forecast={"demand_scale": 1.3, "price_error": 0.5},
    )
    assert model.forecasts["demand"].requests.sum() == 130
    assert model.operator.city.grid_price.std() == pytest.approx(0.5 * 0.15, rel=0.3)
    assert model.run().grid.price.to_numpy() == pytest.approx(0.15)


def test_sampled_days_are_other_drivers():
    sampling = type("Sampling", (Nearest,), {"sampled_days": 2})()
    model = town(at=[station()], drivers={"count": 12}, mechanisms={"recommendation": sampling})
    days = [[request.kwh for request in day] for day in model.operator.city.sampled_days]
    assert len({*days[0], *days[1], *model.inputs.drivers.kwh}) == 36
