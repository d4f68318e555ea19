from itertools import product

import numpy as np
import pytest

from tests.town import run, trip
from voltcity.operators.dispatch.batch import match
from voltcity.world.fleet.records import INSERTION


@pytest.mark.parametrize("seed", range(20))
def test_the_match_serves_most_and_then_costs_least(seed):
    random, options = np.random.default_rng(seed), []
    for _ in range(4):
        taxis = np.sort(random.choice(4, random.integers(1, 4), replace=False))
        options.append(np.zeros(len(taxis), INSERTION))
        options[-1]["taxi"], options[-1]["cost"] = taxis, random.uniform(-2, 9, len(taxis))
    plans = (
        [row for row in rows if row is not None] for rows in product(*([None, *found] for found in options))
    )
    best = min(
        (-len(plan), sum(row["cost"] for row in plan))
        for plan in plans
        if len({row["taxi"] for row in plan}) == len(plan)
    )
    chosen = match(options).values()
    assert (-len(chosen), sum(row["cost"] for row in chosen)) == pytest.approx(best)


@pytest.mark.parametrize(("dispatch", "served"), [("insertion", 1), ("batch", 2)])
def test_a_window_keeps_the_only_taxi_in_reach_for_the_rider_who_needs_it(dispatch, served):
    results = run(taxis=[2, 5], trips=[trip(1, 4, 10), trip(2, 7, 0)], operator={"dispatch": dispatch})
    assert results.summary["rides"]["served"] == served


def test_one_window_pools_two_riders_into_one_taxi():
    rides = run(taxis=[0], trips=[trip(1, 1, 9), trip(2, 2, 9)], operator={"dispatch": "batch"}).rides
    assert rides.pickup_s.tolist() == [120, 250]
