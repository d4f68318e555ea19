"""Agents refuse impossible decisions, and the error names the mechanism."""

import math

import pytest

from tests.town import need, station, town, trip, visit
from voltcity import MechanismError
from voltcity.operators import base
from voltcity.operators.decisions import Assignment, Charge, ChargeOffer, Move, Reservation

HOOKS = {
    "recommendation": (base.Recommendation, "recommend"),
    "reservation": (base.Reserving, "reserve"),
    "dispatch": (base.Dispatch, "assign"),
    "charging": (base.Charging, "on_idle"),
}


def booked(city, slots, kwh=5):
    return city.calendar.from_slots(0, slots, kwh, 60)


@pytest.mark.parametrize(
    ("kind", "decide", "reason"),
    [
        ("recommendation", lambda city: [ChargeOffer(7, 0.4, None)], "no station 7"),
        ("recommendation", lambda city: [ChargeOffer(0, math.nan, None)], "price is nan"),
        ("recommendation", lambda city: ["A"], "not a ChargeOffer"),
        (
            "recommendation",
            lambda city: [ChargeOffer(0, 0.4, booked(city, [0]))],
            "before the driver can arrive",
        ),
        (
            "recommendation",
            lambda city: [ChargeOffer(0, 0.4, booked(city, [20]))],
            "after the driver's deadline",
        ),
        ("recommendation", lambda city: [ChargeOffer(0, 0.4, booked(city, [2], 1))], "does not deliver"),
        ("reservation", lambda city: Reservation(booked(city, [21]), 1.0), "hold a cable from"),
        ("dispatch", lambda city: [Assignment(0, 3, 0, 0)], "no taxi 3"),
        ("dispatch", lambda city: [Assignment(5, 0, 0, 0)], "rider 5 is not waiting"),
        ("dispatch", lambda city: [Assignment(0, 0, 0, 0)], "cannot take rider 0"),
        ("charging", lambda city: [Move(0, 10)], "lacks the energy"),
        ("charging", lambda city: [Move(0, 99)], "no node 99"),
        ("charging", lambda city: [Charge(0, 0, 1.5)], "target_soc"),
        ("charging", lambda city: [Charge(0, 0, 1.0, booked(city, [3]))] * 2, "does not fit"),
        ("charging", lambda city: [Move(0, 0)], "take no time"),
    ],
)
def test_an_impossible_decision_is_refused(kind, decide, reason):
    parent, hook = HOOKS[kind]
    careless = type("Careless", (parent,), {hook: lambda self, *arguments: decide(arguments[-1])})
    model = town(
        at=[station()],
        taxis=[0],
        trips=[trip(0, 9, 8)],
        needs=[need(0, 5, 1, deadline_s=2000)],
        visits=[visit(0, 6000, 7000, 5)],
        fleet={"battery_kwh": 1},
        mechanisms={kind: careless()},
    )
    with pytest.raises(MechanismError, match=f"{kind} mechanism 'Careless'.*{reason}"):
        model.run()


def test_the_view_is_read_only():
    city = town(at=[station()], taxis=[0]).operator.city
    for array in (city.fleet.taxis()["kwh"], city.stations.kw, city.grid_price, city.walk_ups):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
