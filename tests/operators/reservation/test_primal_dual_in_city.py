import pytest

from tests.town import grid, run, station, visit
from voltcity.operators.reservation.primal_dual import PrimalDual
from voltcity.scenarios.schema import Visitors


@pytest.mark.parametrize(("seed", "prices"), [(0, [0.15]), (1, [-0.3, 0.2, 0.0, 0.4] * 6)])
def test_every_visitor_who_comes_gets_the_promised_energy_beside_walk_ups_and_taxis(seed, prices):
    results = run(
        grid(),
        seed=seed,
        time={"hours": 12},
        stations={"count": 3, "chargers": 2, "cables": 3, "kw": 22, "grid_kw": 30, "solar_kw": 30},
        prices={"daily": prices},
        forecast={"solar_error": 0.3, "price_error": 0.2},
        visitors={"count": 80, "cancel_share": 0.2, "no_show_share": 0.2},
        drivers={"count": 15},
        riders={"count": 40},
        fleet={"size": 3, "start_soc": 0.2},
        operator={"reservation": "primal-dual", "recommendation": "none"},
    )
    visits = results.drivers.query("kind == 'visit'")
    came = visits.query("accepted and outcome not in ('cancelled', 'no_show')")
    stays = came.merge(results.sessions, on="vehicle_id", suffixes=("", "_got"))
    assert {"cancelled", "no_show", "rejected", "charged"} == set(visits.outcome)
    assert len(stays) == len(came) > 15
    assert stays.kwh_got.to_numpy() == pytest.approx(stays.kwh.to_numpy())
    assert (stays.end_s_got <= stays.deadline_s + 1e-6).all()
    assert (stays.paid < stays.value).all() and (stays.paid > 0).all()


@pytest.mark.parametrize(("bound", "welfare"), [("relaxed", 11.0), ("linear", 9.25), ("exact", 7.5)])
def test_the_chosen_bound_is_reported(bound, welfare):
    # The hour holds one and a half visits. Net of their energy at 0.15, they are worth 3.5 and 7.5.
    results = run(
        at=[station(kw=15, cables=2)],
        visits=[visit(0, 0, 3600, 10, {"A": 5.0}), visit(0, 0, 3600, 10, {"A": 9.0})],
        operator={"reservation": {"name": "primal-dual", "bound": bound}},
    )
    assert results.summary["mechanisms"]["reservation"]["welfare_bound"] == pytest.approx(welfare)
    assert results.summary["visitors"]["value"] == 5


def test_the_default_bounds_cover_generated_visitors():
    declared, generated = PrimalDual(), Visitors()
    assert (declared.min_kwh, declared.max_kwh) == generated.kwh
    assert declared.max_value == pytest.approx(generated.kwh[1] * generated.value_per_kwh[1])
    assert declared.max_stay_h * 3600 == generated.stay_s[1]
