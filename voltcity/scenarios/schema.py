"""The sections of a scenario. The manual's reference is generated from the descriptions here."""

from datetime import date, datetime
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from voltcity.scenarios.limits import MAX_AGENTS, MAX_HOURS
from voltcity.scenarios.sources import (
    PriceSource,
    Section,
    SessionSource,
    SolarSource,
    StationSource,
    TimedSource,
    TripSource,
    VisitSource,
    check_zone,
)

T = TypeVar("T")


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_range(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value, value]


def _in_order(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError("write the range as [lowest, highest]")
    return bounds


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("this should be a number, not true or false")
    return value


def _local(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError("write a local date and time, such as 2026-03-02T00:00:00")
    return datetime(value.year, value.month, value.day) if type(value) is date else value


def _naive(value: datetime) -> datetime:
    if value.tzinfo is not None:
        raise ValueError("write the local time without an offset; city.timezone gives the zone")
    return value


def _some_weight(weights: list[float]) -> list[float]:
    if not any(weights):
        raise ValueError("at least one hour needs a weight above 0")
    return weights


def _spec(value: Any) -> Any:
    if not isinstance(value, str | dict):
        raise ValueError("write a name in quotes, or a table with `name` and parameters")
    return value


OneOrMore = Annotated[list[T], BeforeValidator(_as_list), Field(min_length=1)]
Range = Annotated[
    tuple[NonNegativeFloat, NonNegativeFloat], BeforeValidator(_as_range), AfterValidator(_in_order)
]
Share = Annotated[float, Field(ge=0, le=1)]
Whole = Annotated[int, Field(ge=1, le=10_000), BeforeValidator(_not_a_flag)]
Count = Annotated[int, Field(ge=0, le=MAX_AGENTS), BeforeValidator(_not_a_flag)]
LocalTime = Annotated[datetime, BeforeValidator(_local), AfterValidator(_naive)]
Hourly = Annotated[list[T], Field(min_length=24, max_length=24)]
Profile = Annotated[Hourly[NonNegativeFloat], AfterValidator(_some_weight)]
Spec = Annotated[Any, AfterValidator(_spec)]

# Assumed shapes of a working day, from midnight.
_RIDES = [
    1.2,
    0.7,
    0.5,
    0.4,
    0.5,
    1.1,
    3.0,
    6.6,
    7.8,
    5.6,
    4.6,
    4.7,
    5.2,
    5.6,
    5.2,
    5.2,
    6.0,
    7.4,
    8.0,
    6.8,
    5.0,
    3.9,
    3.0,
    2.0,
]
_CHARGES = [
    0.8,
    0.5,
    0.3,
    0.3,
    0.4,
    1.0,
    2.5,
    5.0,
    7.0,
    6.5,
    5.5,
    5.5,
    6.0,
    6.0,
    5.5,
    5.8,
    6.7,
    8.2,
    8.2,
    6.5,
    4.8,
    3.4,
    2.2,
    1.4,
]
_SUN = [
    0,
    0,
    0,
    0,
    0,
    0,
    0.02,
    0.12,
    0.32,
    0.52,
    0.68,
    0.78,
    0.82,
    0.78,
    0.68,
    0.52,
    0.32,
    0.12,
    0.02,
    0,
    0,
    0,
    0,
    0,
]


def key(default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


class Counted(Section):
    """A section whose agents are read from `file`, or generated."""

    count: Count | None = key(None, "How many to generate over the whole run, in place of a file.")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.count is not None and getattr(self, "file", None) is not None:
            raise ValueError("give either `count` or `file`, not both")
        return self


class City(Section):
    streets: Any = Field(
        description='"coquimbo", an OSM extract, GraphML, node-link JSON or a FleetPy folder. '
        "From Python, also an osmnx graph."
    )
    timezone: Annotated[str | None, AfterValidator(check_zone)] = key(
        None, "By default the zone in which the map lies."
    )
    zones: Whole | Path | None = key(
        None, "A file of polygons, or how many zones to cluster from the streets.", union_mode="left_to_right"
    )
    slowdown: PositiveFloat | None = key(
        None, "Multiplies free-flow times: by default 1.3, or 1 if the map has travel times."
    )
    congestion: Hourly[PositiveFloat] | None = key(None, "A further factor for each local hour.")
    travel_noise: float = key(
        0.0, "Standard deviation of the log of actual over planned time on a leg.", ge=0, le=2
    )
    max_snap_m: PositiveFloat = key(1000.0, "A place farther than this from a junction is off the map.")


class Time(Section):
    start: LocalTime | None = key(
        None, "Local. By default midnight on the demand file's day, or on 2026-03-02."
    )
    hours: float = key(24.0, "Arrivals stop here; work under way is finished.", gt=0, le=MAX_HOURS)
    step_s: PositiveFloat = key(60.0, "How far `model.step()` advances. No result depends on it.")
    slot_s: float = key(300.0, "The slot of charger calendars, grid prices and sunshine.", ge=30, le=86400)


class Outage(Section):
    station: Annotated[str, BeforeValidator(str)] = Field(description="The station's id.")
    start_s: NonNegativeFloat = Field(description="Seconds since the start. Nobody knows of it before.")
    end_s: NonNegativeFloat = Field(description="When power is back.")

    @model_validator(mode="after")
    def _ends_later(self) -> Self:
        if self.end_s <= self.start_s:
            raise ValueError("end_s must be after start_s")
        return self


class Stations(StationSource, Counted):
    chargers: OneOrMore[Whole] = key([4], "At a generated station. Stations take a list's values in turn.")
    kw: OneOrMore[PositiveFloat] = key([50.0], "Of a generated station's chargers, taken in turn likewise.")
    cables: Whole = key(1, "On each charger. This and the next four keys fill in what a file leaves out.")
    price: float = key(0.40, "The tariff per kWh.")
    price_levels: OneOrMore[PositiveFloat] | None = key(
        None, "Prices to recommend from: by default 0.8, 1 and 1.4 times the tariff."
    )
    grid_kw: PositiveFloat | None = key(None, "The limit of a supply's grid connection: by default none.")
    solar_kw: NonNegativeFloat = key(0.0, "The peak power of a supply's panels.")
    shared_supply: bool = key(False, "All stations share one supply, in place of one each.")
    grid_price_share: NonNegativeFloat = key(0.0, "The share of the grid price that is added to the tariff.")
    efficiency: float = key(1.0, "Energy into the battery over energy drawn.", gt=0, le=1)
    outages: list[Outage] = key([], "Tables with `station`, `start_s` and `end_s`.")


class Prices(PriceSource):
    daily: OneOrMore[float] = key(
        [0.15], "Without a file: the grid price per kWh in equal periods of each day."
    )


class Solar(SolarSource):
    daily: OneOrMore[Share] = key(
        _SUN, "Without a file: the share of peak power in equal periods of each day."
    )


class Drivers(SessionSource, Counted):
    choice: Spec = key("logit", "logit, nested, mixed, segments, softmax, willingness or always.")
    belief: Spec = key(
        "truth", "What the operator takes drivers' choice to be: truth, learnt, or any choice model."
    )
    profile: Profile = key(_CHARGES, "Generated inquiries' weight in each local hour.")
    kwh: Range = key((10.0, 30.0), "Generated energy, drawn evenly from this range.")
    deadline_s: Range = key((3600.0, 10800.0), "Generated time from asking to the deadline.")
    battery_kwh: PositiveFloat = key(
        60.0, "Where the file gives none; raised where the energy would not fit."
    )
    soc: float = key(0.3, "State of charge on asking, where the file gives none.", ge=0, lt=1)
    kwh_per_km: NonNegativeFloat = key(0.18, "Used on the way to the station.")
    max_kw: PositiveFloat | None = key(None, "The most that a private car takes: by default no limit.")
    patience_s: NonNegativeFloat | None = key(
        None, "A walk-up queues this long, then tries the next station."
    )
    walks: bool = key(False, "Drivers leave the car and walk back to where they asked, at 4.5 km/h.")
    retries: int = key(
        0, "How often a driver asks again after declining, or after getting no offer.", ge=0, le=100
    )
    retry_after_s: NonNegativeFloat = key(60.0, "The pause before asking again.")
    retry_kwh_share: float = key(0.75, "The share of the energy that is asked for the next time.", gt=0, le=1)
    retry_extra_s: NonNegativeFloat = key(3600.0, "How much later the next deadline is.")


class Visitors(VisitSource, Counted):
    profile: Profile = key(_CHARGES, "Generated arrivals' weight in each local hour.")
    kwh: Range = key((5.0, 20.0), "Generated energy.")
    stay_s: Range = key((3600.0, 14400.0), "Generated length of the visit.")
    lead_s: Range = key((0.0, 14400.0), "Generated time from booking to arrival.")
    value_per_kwh: Range = key((0.35, 0.9), "Generated worth of parking and charging at the destination.")
    cancel_share: Share = key(0.05, "Of generated visitors.")
    no_show_share: Share = key(0.03, "Of generated visitors.")
    walk_cost_per_km: NonNegativeFloat = key(
        3.0, "Taken off the value for each straight-line km to a station."
    )
    choices: Whole = key(3, "How many of the stations nearest to the destination would do.")


class Riders(TripSource, Counted):
    choice: Spec = key("logit", "logit, nested, mixed, segments or always.")
    max_wait_s: NonNegativeFloat = key(300.0, "The promised longest wait.")
    max_detour: NonNegativeFloat = key(
        0.4, "Pickup to drop-off takes at most (1 + this) × (direct time + boarding_s)."
    )
    boarding_s: NonNegativeFloat = key(30.0, "At each pickup and each drop-off.")
    base_fare: NonNegativeFloat = key(2.0, "Per ride.")
    fare_per_km: NonNegativeFloat = key(0.9, "Of the direct route.")
    dispatch_lead_s: NonNegativeFloat = key(
        600.0, "A ride booked ahead gets its taxi this long before the pickup."
    )
    profile: Profile = key(_RIDES, "Generated rides' weight in each local hour.")
    decay_km: PositiveFloat = key(
        3.0, "A generated destination is e times less likely for each such distance."
    )
    book_ahead_share: Share = key(0.0, "Of generated rides.")
    book_ahead_s: Range = key((900.0, 7200.0), "Generated time from booking to pickup.")
    cancel_share: Share = key(
        0.0, "Of generated riders: they give up at a random time, unless picked up before."
    )


class Fleet(Section):
    size: Count = key(0, "Taxis. They start at random nodes, by the zones' population.")
    seats: Whole = key(4, "One seat gives plain hailing.")
    battery_kwh: PositiveFloat = key(50.0, "Usable capacity.")
    kwh_per_km: NonNegativeFloat = key(0.16, "Used by driving.")
    start_soc: OneOrMore[Share] = key([0.8], "Taxis take a list's values in turn.")
    reserve_soc: Share = key(
        0.05, "Left over after a ride and the drive to the nearest station, if there is one."
    )
    max_kw: PositiveFloat | None = key(None, "The most that a taxi takes: by default no limit.")
    taper: list[tuple[Share, Annotated[float, Field(gt=0, le=1)]]] = key(
        [(0.8, 0.5), (0.9, 0.25)], "Steps of [state of charge, share of full power from there on]."
    )
    wear_per_cycle: NonNegativeFloat = key(3.853, "Battery wear for each full battery of energy charged.")
    wear_per_cycle_kw: NonNegativeFloat = key(
        0.0588, "Further wear for each such cycle and each kW of power."
    )

    @model_validator(mode="after")
    def _taper_falls(self) -> Self:
        if any(
            soc >= next_soc or share < next_share
            for (soc, share), (next_soc, next_share) in pairwise(self.taper)
        ):
            raise ValueError("in `taper`, states of charge must rise and shares must not")
        return self


class Operator(Section):
    recommendation: Spec = key("nearest", "none, nearest, myopic, greedy, conservative, orc or forecast.")
    reservation: Spec = key("first-come", "first-come or primal-dual.")
    dispatch: Spec = key("insertion", "insertion or batch.")
    relocation: Spec = key("none", "none or demand.")
    charging: Spec = key("threshold", "threshold, between-ride, hierarchical or pre-day.")


class Forecast(TimedSource):
    runs: int = key(
        2, "Without a file: how many proxy runs on other draws make a fleet forecast.", ge=1, le=100
    )
    demand_scale: float = key(1.0, "Forecast demand over true demand.", gt=0, le=100)
    price_error: NonNegativeFloat = key(
        0.0, "Standard deviation of each hour's price forecast, over the mean price."
    )
    solar_error: Share = key(
        0.0, "Half the width of the solar forecast's interval, as a share. Bookings use its low end."
    )
