"""From a scenario to the data that a model starts from."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from voltcity.scenarios import demand, placing
from voltcity.scenarios.data import BUILT_IN_CITY
from voltcity.scenarios.readers.streets import read_streets
from voltcity.scenarios.readers.zones import read_zones
from voltcity.scenarios.scenario import Scenario
from voltcity.scenarios.sites import generate_stations
from voltcity.world.arrays import Floats, Ints
from voltcity.world.cache import cache_folder, store
from voltcity.world.clock import Clock
from voltcity.world.randomness import generator
from voltcity.world.series import Series
from voltcity.world.streets import Streets
from voltcity.world.traffic import Traffic
from voltcity.world.zones import Zones

DEFAULT_START = datetime(2026, 3, 2)
URBAN_SLOWDOWN = 1.3
"""An assumed allowance for junctions, signals and ordinary traffic on top of speed limits."""
_NODES_PER_ZONE = 150


@dataclass(frozen=True, eq=False)
class Inputs:
    """Demand tables are sorted by `time_s`. A column in brackets may be absent, or NaN in some rows."""

    streets: Streets
    zones: Zones
    clock: Clock
    traffic: Traffic
    stations: pd.DataFrame
    """station_id, node, chargers, kw
    [name, lon, lat, cables, price, price_levels, grid_kw, solar_kw, supply_id]"""
    riders: pd.DataFrame
    """time_s, origin, destination [person, passengers, wanted_s, cancel_s]"""
    drivers: pd.DataFrame
    """time_s, node, kwh [person, deadline_s or stay_s (from arrival at the station), battery_kwh, soc]"""
    visitors: pd.DataFrame
    """time_s, arrive_s, depart_s, kwh, and node with value, or values by station id
    [person, cancel_s, no_show]"""
    taxi_nodes: Ints
    taxi_soc: Floats
    grid_price: Series
    solar_share: Series
    reports: dict[str, Any] = field(default_factory=dict)
    """How each file was understood."""


def prepare(scenario: Scenario, seed: int, day: int = 0) -> Inputs:
    city, fleet = scenario.city, scenario.fleet
    streets = (
        _streets(city.streets, _stamp(city.streets))
        if isinstance(city.streets, str | Path)
        else read_streets(city.streets)
    )
    zones_source = BUILT_IN_CITY if city.zones is None and city.streets == BUILT_IN_CITY else city.zones
    zones, clock = _zones(streets, zones_source, _stamp(zones_source)), _clock(scenario, streets)
    slowdown = city.slowdown or (1.0 if streets.own_times else URBAN_SLOWDOWN)
    reports = {
        "streets": {"nodes": streets.nodes, "edges": streets.edges, "km": streets.km, **streets.report}
    }

    def table(
        name: str, read: Callable[..., Any], arguments: tuple[Any, ...], make: Callable[[Any], Any]
    ) -> Any:
        section = getattr(scenario, name)
        if section.file is None:
            return make(section)
        loaded, reports[name] = read(section, *arguments)
        return loaded

    def people(name: str, read: Callable[..., Any], generate: Callable[..., pd.DataFrame]) -> pd.DataFrame:
        def make(section: Any) -> pd.DataFrame:
            return (
                generate(section, section.count, zones, clock, seed, day) if section.count else pd.DataFrame()
            )

        return table(name, read, (streets, clock, seed, city.max_snap_m), make)

    def series(name: str, read: Callable[..., Any]) -> Series:
        return table(name, read, (clock,), lambda section: Series.daily(section.daily, clock))

    return Inputs(
        streets,
        zones,
        clock,
        Traffic.daily([slowdown * factor for factor in city.congestion or [1.0]], clock),
        table(
            "stations",
            placing.load_stations,
            (streets, city.max_snap_m),
            lambda section: generate_stations(section, zones),
        ),
        people("riders", placing.load_riders, demand.generate_riders),
        people("drivers", placing.load_drivers, demand.generate_drivers),
        people("visitors", placing.load_visitors, demand.generate_visitors),
        demand.random_homes(fleet.size, zones, generator(seed, "taxis")),
        np.resize(np.array(fleet.start_soc), fleet.size),
        series("prices", placing.load_prices),
        series("solar", placing.load_solar),
        reports,
    )


def _stamp(source: Any) -> tuple[Any, ...]:
    """What changes when a file, or a file in a folder, does."""
    if not isinstance(source, Path):
        return ()
    files = sorted([*source.glob("*"), *source.glob("base/*")]) if source.is_dir() else [source]
    return tuple(
        (file.name, file.stat().st_mtime_ns, file.stat().st_size) for file in files if file.is_file()
    )


@lru_cache(maxsize=2)
def _streets(source: str | Path, _changed: tuple[Any, ...]) -> Streets:
    return read_streets(source)


@lru_cache(maxsize=2)
def _zones(streets: Streets, source: str | Path | int | None, _changed: tuple[Any, ...]) -> Zones:
    if isinstance(source, str | Path):
        return Zones.from_polygons(streets, *read_zones(source))
    return Zones.clustered(streets, source or min(max(math.ceil(streets.nodes / _NODES_PER_ZONE), 4), 300))


def _clock(scenario: Scenario, streets: Streets) -> Clock:
    timezone = scenario.city.timezone or timezone_of(streets)
    start = scenario.time.start
    for section in (scenario.riders, scenario.drivers, scenario.visitors):
        if start is None and section.file is not None:
            start = placing.first_day(section, timezone)
    return Clock(start or DEFAULT_START, timezone, scenario.time.hours)


def timezone_of(streets: Streets) -> str:
    """Cached, since the world's zone borders take 35 MB for the rest of the process."""
    name = "timezones/{:.5f}_{:.5f}.txt".format(*streets.centre)
    with suppress(OSError, ValueError, KeyError):
        return ZoneInfo((cache_folder() / name).read_text("ascii")).key
    from tzfpy import get_tz

    zone = get_tz(*streets.centre) or "UTC"
    store(name, lambda file: file.write(zone.encode("ascii")))
    return zone
