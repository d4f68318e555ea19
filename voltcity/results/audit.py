"""Check a run against physics and its promises, from the event tables alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from voltcity.results.columns import Columns
from voltcity.results.results import Results
from voltcity.results.tables import PROMISE_TOLERANCE_KWH, PROMISE_TOLERANCE_S, SCHEMAS
from voltcity.world.arrays import Bools, Floats, Ints

_SLACK_S = 1e-5
_OUTCOMES = ("served", "declined", "rejected", "unreachable", "cancelled")
_DRIVER_OUTCOMES = ("charged", "declined", "rejected", "stranded", "gave_up", "cancelled", "no_show")

Finding = tuple[str, Any]
"""What is wrong, and a flag for each case that was looked at."""


def audit(results: Results) -> list[str]:
    """The problems found, each as "check: what is wrong (how many cases)". Empty for a sound run."""
    problems = []
    for check in (_references, _energy, _chargers, _grid, _seats, _places, _requests, _promises):
        # Fresh columns for each check keep only a few in memory at a time.
        for what, wrong in check(_Run(results)):
            if count := int(np.sum(wrong)):
                problems.append(f"{check.__name__[1:]}: {what} ({count})")
        if problems and check is _references:
            break
    return problems


class _Run:
    def __init__(self, results: Results) -> None:
        self.summary = results.summary
        tables = {name: Columns(results, name) for name in SCHEMAS}
        self.rides, self.legs, self.drivers = tables["rides"], tables["legs"], tables["drivers"]
        self.sessions, self.plugs, self.power = tables["sessions"], tables["plugs"], tables["power"]
        self.vehicles, self.stations = tables["vehicles"], tables["stations"]
        self.grid, self.incidents = tables["grid"], tables["incidents"]

    def vehicle(self, table: Columns) -> Ints:
        return self.vehicles.rows_of(table.vehicle_id)

    def carried(self) -> tuple[Bools, Ints]:
        """The rides that were picked up, and the rows of their taxis."""
        aboard = ~np.isnan(self.rides.pickup_s)
        return aboard, self.vehicles.rows_of(self.rides.taxi_id[aboard])


def _levels(group: Ints, start_s: Floats, end_s: Floats, amount: Any) -> tuple[Ints, Floats]:
    """Sweep spans that add `amount` to their group: the group and its level after each start and end."""
    amount = np.broadcast_to(amount, group.shape) * (end_s > start_s)
    groups, changes = np.tile(group, 2), np.concatenate([amount, -amount])
    order = np.lexsort((changes, np.concatenate([start_s, end_s]), groups))
    return groups[order], np.cumsum(changes[order])


def _latest(group: Ints, time_s: Floats, asked_group: Ints, asked_s: Floats) -> Ints:
    """For each question, the row of its group with the last time at or before it, or -1."""
    rows, groups = len(group), np.concatenate([group, asked_group])
    order = np.lexsort((np.concatenate([time_s, asked_s + _SLACK_S]), groups))
    last = order[np.maximum.accumulate(np.where(order < rows, np.arange(len(order)), 0))]
    answer = np.empty(len(order), int)
    answer[order] = np.where((last < rows) & (groups[last] == groups[order]), last, -1)
    return answer[rows:]


def _pick(values: Any, rows: Ints, missing: Any) -> Any:
    return np.where(rows >= 0, np.append(values, 0)[rows], missing)


def _differ(first: np.ndarray, second: np.ndarray) -> Bools:
    return ~(np.abs(first - second) <= 1e-6 + 1e-9 * np.abs(second))


def _references(run: _Run) -> Iterator[Finding]:
    yield "a vehicle is listed twice", np.diff(np.sort(run.vehicles.vehicle_id)) == 0
    for table in (run.legs, run.sessions, run.plugs, run.power):
        yield "a row names an unknown vehicle", run.vehicle(table) < 0
        yield "a row ends before it starts", ~(table.end_s >= table.start_s)
    for table in (run.sessions, run.plugs, run.power):
        yield "a row names an unknown station", table.station < 0
    yield "a ride names an unknown taxi", run.carried()[1] < 0


def _energy(run: _Run) -> Iterator[Finding]:
    vehicles, legs, power, sessions = run.vehicles, run.legs, run.power, run.sessions
    count = len(vehicles.vehicle_id)
    owner, change_kwh = (
        np.concatenate([run.vehicle(legs), run.vehicle(power)]),
        np.concatenate([-legs.kwh, power.kwh]),
    )
    net_kwh = np.bincount(owner, change_kwh, count)
    yield "a vehicle's energy does not balance", _differ(vehicles.start_kwh + net_kwh, vehicles.end_kwh)
    order = np.lexsort((np.concatenate([legs.end_s, power.end_s]), owner))
    held_kwh = (vehicles.start_kwh - np.cumsum(net_kwh) + net_kwh)[owner[order]] + np.cumsum(
        change_kwh[order]
    )
    yield "a battery is below empty", held_kwh < -1e-5
    yield "a battery is above full", held_kwh > vehicles.battery_kwh[owner[order]] * (1 + 1e-9) + 1e-5
    for what, size, of_session, of_span in (
        ("station", len(run.stations.kw), sessions.station, power.station),
        ("vehicle", count, run.vehicle(sessions), run.vehicle(power)),
    ):
        billed, delivered = np.bincount(of_session, sessions.kwh, size), np.bincount(of_span, power.kwh, size)
        yield f"a {what}'s sessions do not add up to the power delivered", _differ(billed, delivered)


def _chargers(run: _Run) -> Iterator[Finding]:
    stations, power, plugs, sessions = run.stations, run.power, run.plugs, run.sessions
    most = int(stations.chargers.max(initial=1))
    for table in (power, plugs):
        yield (
            "a charger does not exist",
            (table.charger < 0) | (table.charger >= stations.chargers[table.station]),
        )
    powering, holding = (
        table.station * most + np.clip(table.charger, 0, most - 1) for table in (power, plugs)
    )
    yield "a charger powers two vehicles", _levels(powering, power.start_s + _SLACK_S, power.end_s, 1)[1] > 1
    charger, plugged = _levels(holding, plugs.start_s + _SLACK_S, plugs.end_s, 1)
    yield "a charger has more vehicles than cables", plugged > stations.cables[charger // most]
    station, present = _levels(sessions.station, sessions.start_s + _SLACK_S, sessions.end_s, 1)
    yield "a station has more vehicles than cables", present > (stations.cables * stations.chargers)[station]
    yield (
        "a charger exceeds its power",
        power.kwh > stations.kw[power.station] * (power.end_s - power.start_s) / 3600 + 1e-6,
    )
    middle_s = (power.start_s + power.end_s) / 2 - _SLACK_S
    for what, table, place, wanted in (
        ("plug", plugs, holding, powering),
        ("session", sessions, sessions.station, power.station),
    ):
        row = _latest(table.vehicle_id, table.start_s, power.vehicle_id, middle_s)
        inside = (_pick(table.start_s, row, np.inf) <= power.start_s + _SLACK_S) & (
            _pick(table.end_s, row, -np.inf) >= power.end_s - _SLACK_S
        )
        yield f"energy flows outside a {what}", ~inside | (_pick(place, row, -1) != wanted)


def _grid(run: _Run) -> Iterator[Finding]:
    stations, power, grid = run.stations, run.power, run.grid
    first_station, supply_of_station = stations.supply
    grid_kw, solar_kw = stations.grid_kw[first_station], stations.solar_kw[first_station]
    supply, length_s = supply_of_station[power.station], power.end_s - power.start_s
    limited = np.isfinite(grid_kw[supply]) & (length_s > 2 * _SLACK_S)
    kw = (power.kwh + power.loss_kwh)[limited] / length_s[limited] * 3600
    # Sunshine enters as a negative draw. The last slot holds for ever.
    sunny, slot = np.nonzero((solar_kw * np.isfinite(grid_kw))[:, None] * grid.solar_share)
    supplies, net_kw = _levels(
        np.concatenate([supply[limited], sunny]),
        np.concatenate([power.start_s[limited] + _SLACK_S, grid.start_s[slot]]),
        np.concatenate([power.end_s[limited] - _SLACK_S, np.append(grid.end_s[:-1], np.inf)[slot]]),
        np.concatenate([kw, -solar_kw[sunny] * grid.solar_share[slot]]),
    )
    yield "a grid limit is exceeded", net_kw > grid_kw[supplies] + 1e-3


def _seats(run: _Run) -> Iterator[Finding]:
    rides, legs, seats = run.rides, run.legs, run.vehicles.seats
    aboard, taxi = run.carried()
    taxis, load = _levels(taxi, rides.pickup_s[aboard], rides.end_s[aboard], rides.passengers[aboard])
    yield "a taxi has more riders than seats", load > seats[taxis]
    yield "a leg has more passengers than seats", legs.passengers > seats[run.vehicle(legs)]


def _places(run: _Run) -> Iterator[Finding]:
    legs, sessions, rides, start_node = run.legs, run.sessions, run.rides, run.vehicles.start_node
    driver, visitor = run.vehicle(legs), run.vehicle(sessions)
    starts_s, ends_s = (
        np.concatenate([legs.start_s, sessions.arrive_s]),
        np.concatenate([legs.end_s, sessions.end_s]),
    )
    yield (
        "a vehicle is in two places",
        _levels(np.concatenate([driver, visitor]), starts_s + _SLACK_S, ends_s, 1)[1] > 1,
    )
    order = np.lexsort((legs.start_s, driver))
    is_first = np.diff(driver[order], prepend=-1) != 0
    came_from = np.where(is_first, start_node[driver[order]], np.roll(legs.to_node[order], 1))
    yield "a leg starts where its vehicle was not", legs.from_node[order] != came_from

    def elsewhere(vehicle: Ints, time_s: Floats, node: Any) -> Bools:
        # A leg that is under way counts only if it began this very moment.
        done, begun = (
            _latest(driver, legs.end_s, vehicle, time_s),
            _latest(driver, legs.start_s, vehicle, time_s),
        )
        moving = (done != begun) & (_pick(legs.start_s, begun, np.inf) < time_s - _SLACK_S)
        reached = _pick(legs.to_node, done, start_node[vehicle]) == node
        return moving | ~(reached | (_pick(legs.end_s - legs.start_s, done, np.inf) < _SLACK_S))

    yield (
        "a vehicle charges where it is not",
        elsewhere(visitor, sessions.start_s, run.stations.node[sessions.station]),
    )
    aboard, taxi = run.carried()
    yield (
        "a rider is picked up where the taxi is not",
        elsewhere(taxi, rides.pickup_s[aboard], rides.origin[aboard]),
    )
    served = aboard & ~np.isnan(rides.dropoff_s)
    yield (
        "a rider is dropped where the taxi is not",
        elsewhere(taxi[served[aboard]], rides.dropoff_s[served], rides.destination[served]),
    )


def _requests(run: _Run) -> Iterator[Finding]:
    rides, drivers, arrivals = run.rides, run.drivers, run.summary["arrivals"]
    open_ended = ("unfinished",) if run.summary["partial"] else ()
    yield (
        "a ride is missing or listed twice",
        not np.array_equal(np.sort(rides.rider_id), np.arange(arrivals["riders"])),
    )
    ids = drivers.vehicle_id
    yield "a driver is missing or listed twice", not len(ids) == len(np.unique(ids)) == arrivals["drivers"]
    yield "a ride has no outcome", ~rides.among("outcome", *_OUTCOMES, *open_ended)
    yield "a driver has no outcome", ~drivers.among("outcome", *_DRIVER_OUTCOMES, *open_ended)
    served, ended = rides.among("outcome", "served"), rides.among("outcome", *_OUTCOMES)
    in_order = (
        (rides.request_s <= rides.wanted_s)
        & (rides.wanted_s <= rides.pickup_s)
        & (rides.pickup_s <= rides.dropoff_s)
    )
    yield "a served ride's times are missing or out of order", served & ~in_order
    yield "a ride that was not served has a pickup", ended & ~served & ~np.isnan(rides.pickup_s)


def _promises(run: _Run) -> Iterator[Finding]:
    rides, sessions, power, incidents = run.rides, run.sessions, run.power, run.incidents
    for kind, excess_s in (
        ("late_pickup", rides.pickup_s - rides.promised_pickup_s),
        ("long_ride", rides.dropoff_s - rides.pickup_s - rides.max_ride_s),
    ):
        reported = np.isin(rides.rider_id, incidents.rider_id[incidents.among("kind", kind)])
        yield f"a {kind.replace('_', ' ')} is not reported", (excess_s > PROMISE_TOLERANCE_S) & ~reported
    session = _latest(
        sessions.vehicle_id, sessions.start_s, power.vehicle_id, (power.start_s + power.end_s) / 2 - _SLACK_S
    )
    in_time = power.end_s <= _pick(sessions.deadline_s, session, -np.inf) + PROMISE_TOLERANCE_S
    kwh = np.bincount(session[in_time], power.kwh[in_time], len(sessions.kwh))
    short = incidents.among("kind", "short_energy")
    report = _latest(
        incidents.vehicle_id[short], incidents.time_s[short], sessions.vehicle_id, sessions.end_s
    )
    reported = _pick(incidents.time_s[short], report, -np.inf) >= sessions.start_s - _SLACK_S
    yield (
        "energy short of a promise is not reported",
        (kwh < sessions.promised_kwh - PROMISE_TOLERANCE_KWH) & ~reported,
    )
