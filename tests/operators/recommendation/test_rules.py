import numpy as np
import pytest

from tests.operators.recommendation.toys import HOUR, fill, inquiry, powered_slots, started, toy_city
from voltcity.errors import InputError, MechanismError
from voltcity.operators.catalog import build_mechanism
from voltcity.operators.recommendation.orc import Orc
from voltcity.operators.recommendation.value_function import finite_ratio

RULES = ["orc", "myopic", "greedy", "conservative", "forecast"]
STATION_A = [0.40, 0.55, 0.75]


def rule_in(city, name, **parameters):
    return started(build_mechanism("recommendation", {"name": name, **parameters}), city)


def offered(rule, request, city):
    return [(offer.station, offer.price) for offer in rule.recommend(request, city)]


@pytest.mark.parametrize(
    ("in_use", "expected"),
    # With 3 in use the cost is 0.136, and 0.9 * 0.264 > 0.5 * 0.414.
    # With 5 it is 0.253, and 0.9 * 0.147 < 0.5 * 0.297.
    [(0, [(0, 0.40)]), (3, [(0, 0.40)]), (5, [(0, 0.55)]), (8, [(0, 0.55)]), (9, [(0, 0.75)]), (10, [])],
)
def test_orc_raises_its_price_as_a_slot_fills(in_use, expected):
    city = toy_city([10], [STATION_A])
    fill(city, 0, [in_use])
    assert offered(rule_in(city, "orc"), inquiry(city, 1, 0, 1, [0.9, 0.5, 0.1]), city) == expected


def test_orc_makes_no_offer_at_a_margin_of_zero():
    city = toy_city([10], [STATION_A])
    fill(city, 0, [8, 0])
    request = inquiry(city, 2, 0, 2, [1.0, 0, 0])
    assert offered(rule_in(city, "orc"), request, city) == []
    assert offered(rule_in(city, "myopic"), request, city) == [(0, 0.40)]


def test_each_rule_makes_its_own_choice():
    city = toy_city([1, 10, 10, 10], [[0.1], [0.3, 0.9], STATION_A, STATION_A])
    for station, cars in enumerate([1, 0, 7, 0]):
        fill(city, station, [0, cars])
    chance = np.array([[1, 0, 0], [0.2, 0.1, 0], [0.9, 0.8, 0.1], [0.8, 0.5, 0.1]])
    request = inquiry(city, 1, [0.1, 0.2, 0.3, 0.4], 2, chance)
    choices = {name: offered(rule_in(city, name), request, city) for name in RULES[:4]}
    assert choices == {
        "orc": [(3, 0.40)],
        "myopic": [(2, 0.55)],
        "greedy": [(1, 0.3)],
        "conservative": [(1, 0.9)],
    }


@pytest.mark.parametrize("name", RULES[:4])
def test_the_least_used_slots_are_booked(name):
    city = toy_city([10], [STATION_A])
    fill(city, 0, [3, 1, 2, 0, 1])
    (offer,) = rule_in(city, name).recommend(inquiry(city, 2, 0, 5), city)
    assert powered_slots(offer.booking) == [1, 3]


def test_a_menu_has_the_best_stations_that_are_worth_offering():
    city = toy_city([1, 1, 1, 1], [[1, 2]] * 4)
    request = inquiry(city, 1, [0, 0, 0, np.inf], 1, [[0.3, 0.1], [0.9, 0.8], [0.5, 0.1], [1, 1]])
    assert offered(rule_in(city, "orc", menu=2), request, city) == [(1, 2), (2, 1)]
    assert offered(rule_in(city, "orc", menu=9), request, city) == [(1, 2), (2, 1), (0, 1)]


def test_the_guarantee_for_table_1():
    city = toy_city([10, 10, 20, 20], [STATION_A, [0.5, 0.7, 0.9], [0.5, 0.7, 0.9], [0.6, 0.9, 1.1]])
    assert rule_in(city, "orc").figures(city) == {"guaranteed_ratio": pytest.approx(0.254018, abs=1e-6)}


def test_the_guarantee_is_lowered_where_theorem_4_4_fails():
    city = toy_city([1], [[1, 100]])
    orc, revenue = rule_in(city, "orc", bound=True), 0
    for chance in ([1, 0], [1, 1]):
        for offer in orc.recommend(inquiry(city, 1, 0, 1, chance), city):
            city.ledger.enter(offer.booking)
            revenue += offer.price
    figures = orc.figures(city)
    assert (revenue, figures["offline_bound"]) == (1, pytest.approx(100))
    assert figures["guaranteed_ratio"] <= 1 / 100 < finite_ratio([1, 100], 1)


def test_a_custom_value_function():
    class Linear(Orc):
        def value_function(self, prices, chargers):
            return np.linspace(0, prices[-1], chargers + 1)

    city = toy_city([2], [[0.4, 1.0]])
    linear = started(Linear(), city)
    # The worst sale is the first, at 0.4: 0.4 / (2 * 0.5 + 0.4).
    assert linear.figures(city)["guaranteed_ratio"] == pytest.approx(2 / 7)
    fill(city, 0, [1])
    request = inquiry(city, 1, 0, 1, [1, 0])
    assert offered(linear, request, city) == []
    assert offered(rule_in(city, "orc"), request, city) == [(0, 0.4)]


@pytest.mark.parametrize("values", [[0, 1], [0, 2, 1], [-1, 0, 1], [0, np.nan, 1]])
def test_a_bad_value_function_is_named(values):
    class Odd(Orc):
        def value_function(self, prices, chargers):
            return values

    with pytest.raises(MechanismError, match=r"Odd\.value_function must give 3"):
        Odd().start(toy_city([2], [[1]]))


def test_bad_settings_are_named():
    with pytest.raises(InputError, match="station 's1'"):
        rule_in(toy_city([1, 1], [[1], [0, 1]]), "orc")
    with pytest.raises(InputError, match=r"operator\.recommendation\.menu"):
        rule_in(None, "orc", menu=0)
    with pytest.raises(InputError, match="single offers"):
        rule_in(None, "greedy", menu=2, bound=True)


@pytest.mark.parametrize("name", RULES)
def test_no_stations(name):
    city = toy_city([], [])
    city.sampled_days = [[inquiry(city, 1, 0, 1)]]
    rule = rule_in(city, name, bound=True)
    assert rule.recommend(inquiry(city, 1, 0, 1), city) == []
    assert rule.figures(city)["offline_bound"] == 0


@pytest.mark.parametrize("cables", [1, 2, 8])
@pytest.mark.parametrize("name", RULES)
def test_every_offer_can_be_kept_and_nothing_is_oversold(name, cables):
    random = np.random.default_rng(cables)
    city = toy_city([1, 3, 4], [[0.5], [0.4, 0.6], STATION_A], cables, grid_kw=3.5)

    def day():
        for time_h in np.sort(random.uniform(0, 16, 120)):
            kwh, arrive_h = random.uniform(0.01, 3), time_h + random.random(3)
            chance = -np.sort(-random.random((3, 3)))
            yield inquiry(city, kwh, arrive_h, arrive_h + kwh + random.uniform(0, 4), chance, time_h)

    city.sampled_days = [list(day())]
    rule, taken = rule_in(city, name, menu=2), []
    for request in day():
        offers = rule.recommend(request, city)
        for station, price, booking in offers:
            assert price in city.stations.price_levels[station]
            assert (
                request.arrive_s[station]
                <= booking.start_s
                < booking.end_s
                <= request.leave_s[station] + 1e-5
            )
            assert np.diff(booking.turns[:, 1:]).sum() / HOUR * booking.kw == pytest.approx(request.kwh)
        if offers:
            taken.append(offers[random.integers(len(offers))].booking)
            city.ledger.enter(taken[-1])
    assert 30 < len(taken) < 120
    for station, most in enumerate([1, 3, 3]):
        slots = [slot for booking in taken if booking.station == station for slot in powered_slots(booking)]
        assert np.bincount(slots).max() <= most
