import numpy as np
import pytest

from tests.town import grid, run, station, town, trip
from voltcity.errors import InputError

CHEAP_THIRD_HOUR = {"daily": [0.3, 0.3, 0.05] + [0.3] * 21}


def pre_day(**parameters):
    return {"charging": {"name": "pre-day", **parameters}}


def parked(**parameters):
    """Four idle taxis at a station, which must gain 10% of 50 kWh each within four hours."""
    return {
        "at": [station(chargers=4, kw=50.0)],
        "taxis": [0] * 4,
        "time": {"hours": 4},
        "fleet": {"start_soc": 0.5},
        "prices": CHEAP_THIRD_HOUR,
        "operator": pre_day(end_soc=0.6, **parameters),
    }


def busy_town(hours=24, **sections):
    return {
        "streets": grid(),
        "at": [station("A", 7, 2, 22.0), station("B", 28, 2, 50.0)],
        "time": {"hours": hours},
        "riders": {"count": round(12 * hours)},
        "fleet": {"size": 8, "battery_kwh": 20, "start_soc": [0.5, 0.7]},
        "forecast": {"runs": 1},
        "operator": pre_day(),
    } | sections


@pytest.mark.parametrize("policy", ["exact", "pa-pds", "rb-pds"])
def test_taxis_charge_slowly_in_the_cheap_hour(policy):
    results = run(**parked(policy=policy))
    power = results.power
    cheap = power[(power.start_s >= 7200) & (power.end_s <= 10800)]
    assert cheap.kwh.sum() == pytest.approx(power.kwh.sum())
    assert 19 <= power.kwh.sum() <= 25
    assert (power.kwh / (power.end_s - power.start_s) * 3600).to_numpy() == pytest.approx(11)


def test_with_no_driving_the_plan_is_met_to_the_cent():
    summary = run(**parked()).summary
    planned, fleet = summary["mechanisms"]["charging"], summary["fleet"]
    assert planned["planned_energy_cost"] == pytest.approx(fleet["energy_cost"], abs=0.01)
    assert planned["planned_wear_cost"] == pytest.approx(fleet["wear_cost"], abs=0.01)
    assert fleet["energy_cost"] == pytest.approx(fleet["charged_kwh"] * 0.05)


def test_a_wrong_price_forecast_is_paid_at_the_true_price():
    costs = [
        run(**parked(), forecast={"price_error": error}, seed=seed).summary["fleet"]["energy_cost"]
        for error, seed in [(0, 0), *((3, seed) for seed in range(4))]
    ]
    assert max(costs[1:]) > 3 * costs[0]
    assert min(costs[1:]) > 0.9 * costs[0]


def test_the_plan_keeps_to_its_share_of_the_chargers():
    plan = run(**parked(charger_share=0.25)).table("pre_day_plan")
    assert plan.taxis.max() == plan.planned_taxis.max() == 1


def test_a_low_taxi_charges_however_dear_it_is():
    results = run(
        at=[station()],
        taxis=[0, 0],
        fleet={"start_soc": [0.1, 0.9]},
        prices={"daily": [9.0, 0.1] * 12},
        operator=pre_day(end_soc=0),
    )
    assert results.sessions[["vehicle_id", "start_s", "kwh"]].to_numpy().tolist() == [
        [0, 0, pytest.approx(20)]
    ]


def test_each_of_several_days_is_planned_and_ends_near_its_starting_charge():
    results = run(**busy_town(hours=49.1))
    plan = results.table("pre_day_plan")
    assert len(plan) == 197
    assert plan.planned_soc[[0, 96, 192]].tolist() == plan.soc[[0, 96, 192]].tolist()
    assert plan.soc[[96, 192]].to_numpy() == pytest.approx(0.6, abs=0.06)
    assert results.summary["fleet"]["charged_kwh"] == pytest.approx(plan.planned_kwh.sum(), rel=0.25)
    assert results.power.end_s.max() <= 49.1 * 3600 + 1


def test_a_forecast_of_more_riders_plans_more_energy():
    planned_kwh = [
        run(**busy_town(forecast={"runs": 1, "demand_scale": scale})).table("pre_day_plan").planned_kwh.sum()
        for scale in (0.5, 1.5)
    ]
    assert planned_kwh[1] > 2 * planned_kwh[0]


@pytest.mark.parametrize("sections", [{"at": ()}, {"fleet": {"size": 0}}])
def test_without_stations_or_taxis_there_is_no_plan(sections):
    results = run(**busy_town(hours=2, **sections))
    assert "pre_day_plan" not in results.sources
    assert results.summary["rides"]["requested"] == 24


def test_a_forecast_of_requests_alone_is_used_with_a_warning(tmp_path, caplog):
    path = tmp_path / "forecast.csv"
    path.write_text("time,end,lat,lon,requests\n0,14400,1,10,5\n")
    results = run(**parked(), trips=[trip(60, 0, 1)], forecast={"file": str(path)})
    assert "no active_taxis" in caplog.text
    assert results.summary["fleet"]["end_soc"] == pytest.approx(0.6, abs=0.02)


@pytest.mark.parametrize(
    "parameters", [{"policy": "ovnc"}, {"end_soc": 2}, {"charger_share": 0}, {"below_soc": 1}]
)
def test_bad_parameters_are_refused_by_name(parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        town(operator=pre_day(**parameters))


@pytest.mark.parametrize("seed", range(12))
def test_random_towns_pass_the_audit_and_strand_no_taxi(seed):
    draws = np.random.default_rng(seed)
    hours = float(draws.choice([0.1, 1, 3.3, 6]))
    results = run(
        **busy_town(
            hours,
            time={"hours": hours, "slot_s": float(draws.choice([60, 900, 3600]))},
            city={"travel_noise": float(draws.choice([0, 0.3]))},
            drivers={"count": int(draws.integers(0, 12))},
            stations={"outages": [{"station": "B", "start_s": 200, "end_s": 4000}] * (seed % 2)},
            fleet={"size": 5, "battery_kwh": 6, "start_soc": float(draws.choice([0.3, 0.6, 1]))},
            prices={"daily": draws.uniform(-0.3, 0.4, 24).tolist()},
            operator=pre_day(policy=("exact", "pa-pds", "rb-pds")[seed % 3]) | {"relocation": "demand"},
        ),
        seed=seed,
    )
    assert results.summary["fleet"]["stranded"] == 0
    assert results.table("pre_day_plan").notna().all(axis=None)
