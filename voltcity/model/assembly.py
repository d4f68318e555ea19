"""Build the world that agents act on from a scenario and its inputs."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from voltcity.agents.base import Surroundings
from voltcity.agents.inquiry import DriverTerms
from voltcity.agents.people import OfferLog, People
from voltcity.agents.rider import RideTerms
from voltcity.agents.station import Station
from voltcity.agents.stay import Supply
from voltcity.agents.taxi import Fleet
from voltcity.choice.belief import Belief
from voltcity.results.tables import SCHEMAS
from voltcity.scenarios import schema
from voltcity.scenarios.inputs import Inputs
from voltcity.scenarios.scenario import Scenario
from voltcity.scenarios.sites import build_stations, find_station, station_rows
from voltcity.world.arrays import Floats, read_only
from voltcity.world.battery import Battery
from voltcity.world.calendar import Ledger
from voltcity.world.fleet.board import Board
from voltcity.world.fleet.records import Rules
from voltcity.world.randomness import KeyedDraws, generator
from voltcity.world.routing import Router
from voltcity.world.stations import Grid
from voltcity.world.timeline import RELEASE, Timeline


def build_surroundings(model: Any, scenario: Scenario, inputs: Inputs, seed: int, day: int) -> Surroundings:
    """With the Station agents, and their outages on the timeline."""
    slot_s = scenario.time.slot_s
    edges_s = np.arange(math.ceil(inputs.clock.horizon_s / slot_s) + 1) * slot_s
    grid = Grid(slot_s, inputs.grid_price.means(edges_s), inputs.solar_share.means(edges_s))
    rows = station_rows(inputs.stations, scenario.stations, inputs.streets)
    stations = build_stations(rows, scenario.stations)
    around = Surroundings(
        model,
        Timeline(),
        inputs.clock,
        Router.of(inputs.streets),
        inputs.traffic,
        grid,
        Ledger(stations, grid, scenario.forecast.solar_error),
        np.zeros(len(rows), int),
        np.zeros(len(rows), bool),
        scenario.city.travel_noise,
        KeyedDraws(seed, "travel noise", day),
    )
    supplies = [Supply(around, index) for index in range(len(stations.supply_grid_kw))]
    for index, row in enumerate(rows):
        around.stations.append(Station(around, index, supplies[stations.supply[index]]))
        row |= {
            "cables": int(row["cables"]),
            "grid_kw": None if math.isinf(row["grid_kw"]) else row["grid_kw"],
        }
        around.record.stations.add(*(row[column] for column in SCHEMAS["stations"].names))
    for outage in scenario.stations.outages:
        station = around.stations[
            find_station(outage.station, stations.ids, f"{scenario.source}: stations.outages")
        ]
        around.timeline.at(outage.start_s, RELEASE, station.begin_outage, outage.end_s)
    return around


def build_fleet(section: schema.Fleet, boarding_s: float, inputs: Inputs, around: Surroundings) -> Fleet:
    station_nodes = tuple(around.ledger.stations.node.tolist()) if len(inputs.taxi_nodes) else ()
    reserve_kwh = section.reserve_soc * section.battery_kwh if station_nodes else 0.0
    rules = Rules(section.seats, float(boarding_s), section.kwh_per_km / 1000, reserve_kwh)
    kwh = inputs.taxi_soc * section.battery_kwh
    board = Board(
        around.router, around.traffic, rules, inputs.taxi_nodes, kwh, _home_m(around.router, station_nodes)
    )
    return Fleet(board, Battery(section.battery_kwh, section.max_kw or math.inf, tuple(section.taper)))


@lru_cache(maxsize=2)
def _home_m(router: Router, station_nodes: tuple[int, ...]) -> Floats:
    return (
        router.metres_to_nearest(np.array(station_nodes)) if station_nodes else np.zeros(router.streets.nodes)
    )


def ride_terms(section: schema.Riders, people: People, offers: OfferLog) -> RideTerms:
    return RideTerms(
        people,
        offers,
        section.max_wait_s,
        section.max_detour,
        section.boarding_s,
        section.base_fare,
        section.fare_per_km,
        section.dispatch_lead_s,
    )


def driver_terms(section: schema.Drivers, people: People, belief: Belief, offers: OfferLog) -> DriverTerms:
    return DriverTerms(
        people,
        belief,
        offers,
        section.kwh_per_km,
        section.max_kw or math.inf,
        math.inf if section.patience_s is None else section.patience_s,
        section.retries,
        section.retry_after_s,
        section.retry_kwh_share,
        section.retry_extra_s,
        section.walks,
    )


def expected_prices(grid: Grid, error: float, seed: int, day: int) -> Floats:
    """The grid price with an independent normal error in each hour."""
    hour = (np.arange(len(grid.price)) * grid.slot_s // 3600).astype(int)
    errors = generator(seed, "price forecast", day).standard_normal(hour[-1] + 1)
    return read_only(grid.price + error * np.abs(grid.price).mean() * errors[hour])
