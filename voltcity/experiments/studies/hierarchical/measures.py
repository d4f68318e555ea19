"""The rows of the paper's Table 4, and the data of its figures, from one day's results."""

from typing import Any

import numpy as np
import pandas as pd

from voltcity.experiments.studies.hierarchical.setting import BATTERY_KWH, HOURS, NIGHT_PRICE, SLOW_KW
from voltcity.results.results import Results
from voltcity.world.arrays import Floats

STEP_S = 1800.0
EDGES_S = STEP_S * np.arange(2 * HOURS + 1, dtype=float)
_END_S = EDGES_S[-1]
_FOLLOWED_S = 1200.0
KINDS = ("slow", "fast")


def table_4(results: Results) -> dict[str, float | None]:
    """Charge counts until closing time. What taxis that still queue then get later serves nobody."""
    rides, legs, summary = results.rides, results.legs, results.summary
    served, km = summary["rides"]["served"], summary["fleet"]["km"]
    hours = float((legs.end_s - legs.start_s).sum()) / 3600
    journeys, power = _journeys(legs), _with_kind(results, results.power)
    moves = journeys[(journeys.purpose == "relocate") & ~journeys.from_charger]
    charger_km = float(journeys.km[(journeys.purpose == "charge") | journeys.from_charger].sum())
    visits = int((results.sessions.start_s[~results.sessions.resumed] < _END_S).sum())
    by_slot_kwh = _spread(power, np.append(results.grid.start_s, np.inf).clip(max=_END_S), power.kwh)
    return {
        "requests": len(rides),
        "served": served,
        "rejected_for_charge": summary["rides"]["rejected_for_charge"],
        "served_percent": 100 * served / len(rides),
        "km": km,
        "driving_hours": hours,
        "km_per_served": km / served,
        "driving_over_direct_time": hours * 3600 / rides.direct_s[rides.outcome == "served"].sum(),
        "relocations": len(moves),
        "km_per_relocation": moves.km.mean() if len(moves) else None,
        "relocation_km": moves.km.sum(),
        "relocations_with_ride_percent": 100 * moves.ride_followed.mean() if len(moves) else None,
        "charger_visits": visits,
        "km_per_charger_trip": charger_km / len(results.sessions) if len(results.sessions) else None,
        "charger_km": charger_km,
        "electricity_surcharge": by_slot_kwh @ (results.grid.price.to_numpy() - NIGHT_PRICE),
        **{f"{kind}_batteries": _batteries(power[power.kind == kind]) for kind in KINDS},
        "queue_hours": (results.sessions.start_s.clip(upper=_END_S) - results.sessions.arrive_s).clip(0).sum()
        / 3600,
        "stranded": summary["fleet"]["stranded"],
    }


def day_curves(results: Results) -> dict[str, Any]:
    """Series by half hour, and counts by taxi."""
    rides, sessions, taxis = results.rides, _with_kind(results, results.sessions), len(results.vehicles)
    served, sessions = rides[rides.outcome == "served"], sessions[sessions.start_s < _END_S]
    journeys, flows = _journeys(results.legs), _energy_flows(results)
    moves = journeys[(journeys.purpose == "relocate") & ~journeys.from_charger]
    visits = list(zip(sessions.vehicle_id, sessions.start_s, sessions.end_s, strict=True))
    curves = {
        "requested": _count(rides.request_s),
        "served": _count(served.request_s),
        "rejected_for_charge": _count(rides.request_s[rides.reason == "charge"]),
        "soc": [_soc(results, flows, time_s).round(3) for time_s in EDGES_S],
        "plugged_in": [(start_s, _soc(results, flows, start_s)[taxi]) for taxi, start_s, _ in visits],
        "unplugged": [(end_s, _soc(results, flows, end_s)[taxi]) for taxi, _, end_s in visits],
        "pickups_in_a_step": np.histogram2d(served.taxi_id, served.pickup_s, [range(taxis + 1), EDGES_S])[
            0
        ].ravel(),
        "rides_of_a_taxi": np.bincount(served.taxi_id.astype(int), minlength=taxis),
        "visits_of_a_taxi": np.bincount(sessions.vehicle_id, minlength=taxis),
        "relocations_of_a_taxi": np.bincount(moves.vehicle_id, minlength=taxis),
    }
    for kind in KINDS:
        own = sessions[sessions.kind == kind]
        curves[f"{kind}_charging"] = _spread(own, EDGES_S, own.end_s - own.start_s) / STEP_S
        curves[f"{kind}_starting"] = _count(own.start_s)
    return curves | _planned(results)


def _planned(results: Results) -> dict[str, Floats]:
    """For each half hour, the latest plan that covers it."""
    if "day_plans" not in results.sources:
        return {}
    plans = (
        results.table("day_plans").drop_duplicates(["kind", "start_s"], keep="last").sort_values("start_s")
    )
    return {
        f"{kind}_{column}_planned": plans.loc[plans.kind == kind, column].to_numpy()
        for kind in KINDS
        for column in ("charging", "starting")
    }


def _journeys(legs: pd.DataFrame) -> pd.DataFrame:
    """Each leg, with whether it is the move away from a charger, and whether a ride soon followed it."""
    legs = legs.drop(columns="route").sort_values(["vehicle_id", "start_s"], kind="stable")
    by_taxi = legs.groupby("vehicle_id")
    ride_s = legs.start_s.where(legs.purpose.isin(["pickup", "ride"])).groupby(legs.vehicle_id).bfill()
    return legs.assign(
        from_charger=(legs.purpose == "relocate") & (by_taxi.purpose.shift() == "charge"),
        ride_followed=ride_s - legs.start_s <= _FOLLOWED_S,
    )


def _with_kind(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    slow = results.stations.station_id[results.stations.kw < 2 * SLOW_KW]
    return table.assign(kind=np.where(table.station_id.isin(slow), *KINDS))


def _count(times_s: pd.Series) -> Floats:
    return np.histogram(times_s, EDGES_S)[0]


def _share_done(spans: pd.DataFrame, time_s: Any) -> Floats:
    start_s, end_s = spans.start_s.to_numpy(), spans.end_s.to_numpy()
    return np.clip((time_s - start_s) / np.maximum(end_s - start_s, 1e-9), 0, 1)


def _spread(spans: pd.DataFrame, edges_s: Floats, amounts: pd.Series) -> Floats:
    """How much of the amounts falls between each pair of edges."""
    return np.diff(_share_done(spans, edges_s[:, None]) @ amounts.to_numpy(float))


def _batteries(power: pd.DataFrame) -> float:
    return float(_spread(power, EDGES_S, power.kwh).sum()) / BATTERY_KWH


def _energy_flows(results: Results) -> pd.DataFrame:
    columns = ["vehicle_id", "start_s", "end_s", "kwh"]
    flows = [results.legs[columns].assign(kwh=-results.legs.kwh), results.power[columns]]
    return pd.concat([flow for flow in flows if len(flow)])


def _soc(results: Results, flows: pd.DataFrame, time_s: float) -> Floats:
    taxis = results.vehicles.sort_values("vehicle_id")
    kwh = np.bincount(flows.vehicle_id, flows.kwh.to_numpy() * _share_done(flows, time_s), len(taxis))
    return (taxis.start_kwh.to_numpy() + kwh) / taxis.battery_kwh.to_numpy()
