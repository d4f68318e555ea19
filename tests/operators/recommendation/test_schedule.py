from itertools import combinations

import numpy as np
import pytest

from tests.operators.recommendation.toys import HOUR, fill, inquiry, powered_slots, toy_city
from voltcity.operators.recommendation.schedule import Scheduler, SlotCosts


def scheduler_of(city, costs):
    return Scheduler(city.calendar, SlotCosts.by_use([np.array(costs, float)]))


def booking_for(city, costs, request, soonest=False):
    scheduler = scheduler_of(city, costs)
    found = scheduler.schedules(request, soonest)
    return scheduler.offer(request, found, 0, 1.0).booking if found.total_cost[0] < np.inf else None


@pytest.mark.parametrize("cables", [1, 8])
def test_schedules_match_brute_force(cables):
    random, costs, feasible = np.random.default_rng(cables), [0, 1, 5], 0
    for _ in range(150):
        city, in_use = toy_city([3], [[1]], cables), random.integers(0, 4, 9)
        fill(city, 0, in_use)
        first, needed = int(random.integers(0, 3)), int(random.integers(1, 5))
        allowed = [
            slots
            for slots in combinations(range(first, 9), needed)
            if in_use[list(slots)].max() < 3 and (cables > 1 or slots[-1] - slots[0] == needed - 1)
        ]
        request = inquiry(city, needed, first, 9)
        found = scheduler_of(city, costs).schedules(request)
        if not allowed:
            assert found.total_cost[0] == found.marginal_cost[0] == np.inf
            continue
        feasible += 1
        best = min(allowed, key=lambda slots: (sum(costs[in_use[slot]] for slot in slots), sum(slots)))
        assert powered_slots(booking_for(city, costs, request)) == list(best)
        assert found.total_cost[0] == sum(costs[in_use[slot]] for slot in best)
        assert found.marginal_cost[0] == max(costs[in_use[slot]] for slot in best)
        assert found.wait_s[0] == (best[-1] + 1 - needed - first) * HOUR
    assert 50 < feasible < 150


def test_a_car_cannot_wait_through_a_slot_with_no_free_cable():
    city = toy_city([1], [[1]], cables=2)
    for turn_h in (1.0, 1.5):
        city.ledger.enter(city.calendar.earliest(0, turn_h * HOUR, 2 * HOUR, 0.5, 1.0))
    assert powered_slots(booking_for(city, [0], inquiry(city, 2, 0, 4))) == [2, 3]
    assert booking_for(city, [0], inquiry(city, 2, 0, 3)) is None


def test_a_short_last_slot_may_end_at_the_deadline():
    city = toy_city([1], [[1]])
    booking = booking_for(city, [0], inquiry(city, 1.25, 0.5, 2.25))
    assert (booking.start_s, booking.charged_s, booking.end_s) == (HOUR, 2.25 * HOUR, 2.25 * HOUR)
    assert booking_for(city, [0], inquiry(city, 1.25, 0.5, 2.24)) is None


def test_a_short_turn_does_not_queue_behind_another():
    city = toy_city([2], [[1]])
    city.ledger.enter(city.calendar.earliest(0, 0, HOUR, 0.5, 1.0))
    assert booking_for(city, [0, 0], inquiry(city, 0.25, 0, 0.25)).charged_s == 0.25 * HOUR


def test_the_soonest_schedule_ignores_costs():
    city = toy_city([2], [[1]])
    fill(city, 0, [2, 1, 1, 0, 0])
    assert powered_slots(booking_for(city, [0, 9], inquiry(city, 2, 0, 5), soonest=True)) == [1, 2]
    assert powered_slots(booking_for(city, [0, 9], inquiry(city, 2, 0, 5))) == [3, 4]


def test_walk_ups_and_the_supply_take_slots_away():
    city = toy_city([1], [[1]])
    city.ledger.walk_up_until_s[0] = 1.5 * HOUR
    assert powered_slots(booking_for(city, [0], inquiry(city, 1, 0, 5))) == [2]
    city = toy_city([2], [[1]], grid_kw=1.5)
    fill(city, 0, [1])
    assert powered_slots(booking_for(city, [0, 0], inquiry(city, 1, 0, 5))) == [1]


def test_no_deadline_and_out_of_range():
    city = toy_city([1], [[1]])
    assert powered_slots(booking_for(city, [0], inquiry(city, 1, 23, np.inf))) == [23]
    assert booking_for(city, [0], inquiry(city, 2, 23, np.inf)) is None
    assert booking_for(city, [0], inquiry(city, 1, np.inf, np.inf)) is None


def test_costs_are_looked_up_by_period_and_slot():
    city = toy_city([1], [[1]])
    far, near = np.arange(6.0)[None] * 100, np.array([[[0.0, 1, 2]], [[10, 20, 30]]])
    scheduler = Scheduler(city.calendar, SlotCosts(far, near, period_slots=2))
    totals = [
        scheduler.schedules(inquiry(city, 3, now, now + 3, time_h=now)).total_cost[0] for now in (1, 2, 9)
    ]
    assert totals == [1 + 2 + 300, 10 + 20 + 30, 3 * 500]


def test_a_slot_is_offered_exactly_when_the_calendar_would_book_it():
    random, bookable = np.random.default_rng(0), []
    for _ in range(40):
        city = toy_city([3], [[1]], cables=2, grid_kw=2.2)
        city.ledger.walk_up_until_s[:] = random.integers(0, 8, 3) * HOUR / 2
        for start_s, kwh, kw in random.uniform([0, 0.1, 0.3], [6 * HOUR, 1, 1], (7, 3)):
            if booking := city.calendar.earliest(0, start_s, start_s + 4 * HOUR, kwh, kw):
                city.ledger.enter(booking)
        for slot in range(8):
            bookable.append(city.calendar.from_slots(0, [slot], 1, 1) is not None)
            assert (booking_for(city, [0, 0, 0], inquiry(city, 1, slot, slot + 1)) is not None) == bookable[
                -1
            ]
    assert 0.2 < np.mean(bookable) < 0.8
