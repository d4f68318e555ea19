import numpy as np
import pytest

from tests.town import grid, scenario
from voltcity import CityModel, run_days
from voltcity.errors import InputError


def busy(**drivers):
    return scenario(
        grid(),
        time={"hours": 4},
        stations={"count": 2, "chargers": 2},
        drivers={"count": 60, "choice": "logit", **drivers},
        riders={"count": 80, "choice": "logit"},
        fleet={"size": 2, "kwh_per_km": 0},
    )


def memories(results, kind):
    return results.offers.query("kind == @kind").groupby("person")[["remembered_wait_s", "refusals"]].first()


def test_the_first_day_is_an_ordinary_run():
    first = next(run_days(busy(), 1, seed=3)).results
    assert first.offers.equals(CityModel(busy(), 3).run().offers)


def test_riders_remember_their_waits_and_refusals():
    one, two, three = (day.results for day in run_days(busy(), 3, seed=1, adaptation=0.25))
    wait_s, refusals = np.zeros(80), np.zeros(80)
    for results in one, two:
        for ride in results.rides.itertuples():
            refusals[ride.person] += 0.25 * ((ride.outcome == "rejected") - refusals[ride.person])
            if ride.outcome == "served":
                wait_s[ride.person] += 0.25 * (ride.pickup_s - ride.request_s - wait_s[ride.person])
    seen = memories(three, "ride")
    assert seen.max().min() > 0
    assert seen.to_numpy() == pytest.approx(np.column_stack([wait_s, refusals])[seen.index])


def test_drivers_remember_the_queue_and_so_decline_more():
    unaided = busy(deadline_s=36_000).changed({"operator.recommendation": "none"})
    one, two = (day.results for day in run_days(unaided, 2, seed=1, adaptation=1))
    sessions = one.sessions.merge(one.drivers, on="vehicle_id").set_index("person")
    queued_s = (sessions["start_s"] - sessions["arrive_s"]).reindex(range(60), fill_value=0)
    assert memories(two, "charge")["remembered_wait_s"].tolist() == pytest.approx(queued_s.tolist(), abs=1e-6)
    assert two.summary["drivers"]["accepted"] < one.summary["drivers"]["accepted"]


def test_without_adaptation_nobody_remembers():
    *_, last = run_days(busy(), 2, adaptation=0)
    assert not last.results.offers[["remembered_wait_s", "refusals"]].fillna(0).any(axis=None)


def test_the_operator_keeps_what_it_learnt_and_each_day_keeps_its_own_belief():
    days = list(run_days(busy(belief={"name": "learnt", "start": {"cost": -1.0}}), 3))
    answers = np.cumsum([len(day.results.offers.query("kind == 'charge'")) for day in days])
    assert [day.belief.answers for day in days] == answers.tolist()
    offer = {"price": 0.4, "kwh": 20.0}
    assert days[0].belief.acceptance(offer, None, None) > 0.7  # 0.23 at the start, and 0.97 in truth


def test_an_empty_city_runs_day_after_day():
    assert [day.results.summary["audit"]["ok"] for day in run_days(scenario(), 2)] == [True, True]


@pytest.mark.parametrize("arguments", [{"days": 0}, {"days": 2, "adaptation": 1.5}])
def test_bad_arguments_are_refused_at_the_call(arguments):
    with pytest.raises(InputError):
        run_days(scenario(), **arguments)
