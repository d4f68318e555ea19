import itertools
import math

import numpy as np
import pytest

from tests.operators.priced_street import SLOT_S, assert_not_oversold, stations_on, street
from voltcity.errors import InputError
from voltcity.operators.catalog import build_mechanism
from voltcity.operators.decisions import VisitRequest
from voltcity.operators.reservation.primal_dual import PrimalDual

PAPER = {"min_value": 1.5, "max_value": 7.5, "max_stay_h": 8, "min_kwh": 1, "max_kwh": 40}


def visit(first=0, stop=4, kwh=2.0, values=None, max_kw=50.0):
    return VisitRequest(0.0, first * SLOT_S, stop * SLOT_S, kwh, max_kw, values or {0: 5.0})


def started(city, **parameters):
    mechanism = PrimalDual(**PAPER | parameters)
    mechanism.start(city)
    return mechanism


def test_the_first_payment_worked_by_hand():
    city, _ = street(stations_on([0], cables=4), price=[0.03, 0.01, 0.04, 0.02])
    booking, payment = started(city, max_kwh=10).reserve(visit(), city)
    # Three resources, so a first price is the least value a unit, net of its cost, over 18.
    cables, energy, supply = 4 * 1.5 / 32 / 18, 2 * 0.15 / 18, 0.03 + (0.14 + 0.13) / 18
    assert payment == pytest.approx(cables + energy + supply)
    assert booking.turns.tolist() == [[0, 900, 1800], [0, 2700, 3600]]
    assert booking.plugs.tolist() == [[0, 0, 3600]]


def test_the_last_cable_is_kept_for_a_valuable_visit():
    city, ledger = street(stations_on([0], cables=4))
    mechanism = started(city)
    for _ in range(3):
        ledger.enter(mechanism.reserve(visit(0, 16, kwh=1), city).booking)
    assert mechanism.reserve(visit(0, 4, kwh=1, values={0: 1.5}), city) is None
    assert mechanism.reserve(visit(0, 4, kwh=1, values={0: 7.5}), city) is not None


@pytest.mark.parametrize("seed", range(4))
def test_the_choice_is_the_best_of_every_option(seed):
    random = np.random.default_rng(seed)
    price = random.uniform(0, 0.3, 6)
    city, ledger = street(stations_on([0, 1], chargers=2, cables=3, grid_kw=12, shared=True), price=price)
    mechanism = started(city, max_kwh=3)
    cables, power = np.zeros((2, 2, 2, 6))

    def posted(share, least, cost=0.0):
        first = (least - cost) / 200
        return cost + first * ((7.5 - cost) / first) ** share

    for _ in range(20):
        first = random.integers(4)
        stop, values = random.integers(first + 2, 7), dict(enumerate(random.uniform(1.5, 7.5, 2)))
        kwh, best, drawn = random.integers(1, 3), 0.0, power.sum(axis=(0, 1))
        for station, charger in np.ndindex(2, 2):
            used = cables[station, charger, first:stop]
            for slots in map(list, itertools.combinations(range(first, stop), kwh)):
                if used.max() < 3 and not power[station, charger, slots].any() and drawn[slots].max() < 3:
                    energy = posted(0, 0.5) + posted(drawn[slots] / 3, 0.5, price[slots])
                    best = max(best, values[station] - posted(used / 3, 1.5 / 32).sum() - energy.sum())
        found = mechanism.reserve(visit(first, stop, kwh, values), city)
        assert (0 if found is None else values[found.booking.station] - found.payment) == pytest.approx(best)
        if found is not None:
            ledger.enter(booking := found.booking)
            cables[booking.station, int(booking.plugs[0, 0]), first:stop] += 1
            for charger, start_s, end_s in booking.turns:
                power[booking.station, int(charger), round(start_s / SLOT_S) : round(end_s / SLOT_S)] += 1
    assert power.sum() >= 10


@pytest.mark.parametrize("price", [[0.1, 0.2], [-0.5, 0.0, 0.1], [20.0]])
@pytest.mark.parametrize("sun", [[0.0], [0.0, 1.0, 0.4]])
@pytest.mark.parametrize("most_value", [7.5, 1e6])
def test_promises_hold_whatever_the_prices_and_values(price, sun, most_value):
    random = np.random.default_rng(1)
    stations = stations_on([0, 1], 2, 3, kw=11, grid_kw=20, solar_kw=20, shared=True, efficiency=0.9)
    city, ledger = street(stations, price, sun, solar_error=0.2)
    mechanism, bookings = started(city), []
    for _ in range(80):
        first = random.uniform(0, 16)
        values = dict(enumerate(random.uniform(0, most_value, 2)))
        request = visit(
            first, first + random.uniform(0.1, 10), random.uniform(0.1, 9), values, random.choice([7, 22])
        )
        if (found := mechanism.reserve(request, city)) is None:
            continue
        ledger.enter(booking := found.booking)
        bookings.append(booking)
        assert 0 < found.payment < values[booking.station]
        assert found.payment >= request.kwh * min(price) / 0.9
        assert booking.kw <= request.max_kw
        assert np.diff(booking.turns[:, 1:]).sum() * booking.kw / 3600 == pytest.approx(request.kwh)
        assert request.arrive_s <= booking.turns[0, 1] and booking.charged_s <= request.depart_s + 1e-6
    assert len(bookings) > 10 or min(price) > most_value
    assert_not_oversold(bookings, city)
    assert np.isfinite(list(mechanism.figures(city).values())).all()


def test_a_station_with_no_grid_sells_its_sunny_slots():
    city, _ = street(stations_on([0], grid_kw=0, solar_kw=8), sun=[0, 0, 1, 0])
    mechanism = started(city)
    assert mechanism.reserve(visit(kwh=1), city).booking.turns.tolist() == [[0, 1800, 2700]]
    assert mechanism.reserve(visit(kwh=2), city) is None


def test_the_two_competitive_ratios():
    city, _ = street(stations_on([0], grid_kw=10, solar_kw=10), price=0.05, sun=1, solar_error=0.5)
    mechanism = started(city, max_kwh=10)
    mechanism.reserve(visit(), city)
    figures, ratio = mechanism.figures(city), 2 * math.log(6 * (7.5 - 0.05) / ((0.15 - 0.05) / 3))
    assert figures["competitive_ratio"] == pytest.approx(ratio)
    assert figures["competitive_ratio_low_solar"] == pytest.approx(ratio * 25 / 15)


def test_visits_outside_the_declared_bounds_are_reported(caplog):
    city, _ = street(stations_on([0]))
    mechanism = started(city)
    for request in visit(), visit(values={0: 9.0}), visit(stop=40):
        mechanism.reserve(request, city)
    assert mechanism.figures(city)["outside_bounds"] == 2
    assert "a visit was worth 9" in caplog.text


@pytest.mark.parametrize(
    "parameters", [{"min_value": 0}, {"min_value": 99}, {"max_kwh": math.inf}, {"bound": "lp"}]
)
def test_bad_parameters_are_refused(parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        build_mechanism("reservation", {"name": "primal-dual", **parameters})
