"""The figures of merit, computed from the event tables alone. A mean or a share of nothing is None."""

from typing import Any

import numpy as np

from voltcity.results.columns import Columns
from voltcity.results.energy import energy_use
from voltcity.results.results import Results
from voltcity.results.tables import BROKEN_PROMISES
from voltcity.world.arrays import Floats

Figures = dict[str, Any]


def summarise(results: Results) -> dict[str, Figures]:
    incidents = Columns(results, "incidents").counts("kind")
    figures = {
        "rides": _rides(results),
        "fleet": _fleet(results),
        **_drivers(results),
        "charging": _charging(results),
    }
    fleet_energy, figures["grid"] = _energy(results)
    figures["fleet"] |= fleet_energy
    figures["promises"] = {"broken": sum(incidents.get(kind, 0) for kind in BROKEN_PROMISES)}
    return figures


def _mean(values: Floats) -> float | None:
    return float(values.mean()) if len(values) else None


def _share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def _rides(results: Results) -> Figures:
    rides = Columns(results, "rides")
    outcomes, served = rides.counts("outcome"), rides.among("outcome", "served")
    wait_s = (rides.pickup_s - rides.wanted_s)[served]
    return {
        "requested": len(served),
        **{
            name: outcomes.get(name, 0)
            for name in ("served", "declined", "rejected", "unreachable", "cancelled")
        },
        "rejected_for_charge": rides.counts("reason").get("charge", 0),
        "served_share": _share(len(wait_s), len(served)),
        "mean_wait_s": _mean(wait_s),
        "p95_wait_s": float(np.quantile(wait_s, 0.95)) if len(wait_s) else None,
        "mean_ride_s": _mean((rides.dropoff_s - rides.pickup_s)[served]),
        "mean_direct_km": _mean(rides.direct_km[served]),
        "revenue": float(rides.fare[served].sum()),
    }


def _fleet(results: Results) -> Figures:
    vehicles, legs, power, sessions, incidents = (
        Columns(results, name) for name in ("vehicles", "legs", "power", "sessions", "incidents")
    )
    taxi = vehicles.among("kind", "taxi")
    driven, charged, visited, troubled = (
        taxi[vehicles.rows_of(table.vehicle_id)] if len(taxi) else taxi
        for table in (legs, power, sessions, incidents)
    )
    km, passengers = legs.km[driven], legs.passengers[driven]
    empty_km = float(km[passengers == 0].sum())
    kwh = power.kwh[charged]
    kw = kwh / (power.end_s - power.start_s)[charged] * 3600
    cycles = kwh / vehicles.battery_kwh[vehicles.rows_of(power.vehicle_id[charged])]
    wear = results.scenario["fleet"]
    return {
        "size": int(taxi.sum()),
        "km": float(km.sum()),
        "empty_km": empty_km,
        "empty_share": _share(empty_km, km.sum()),
        "relocation_km": float(legs.km[driven & legs.among("purpose", "relocate")].sum()),
        "occupancy": _share((km * passengers).sum(), km.sum()),
        "used_kwh": float(legs.kwh[driven].sum()),
        "charged_kwh": float(kwh.sum()),
        "mean_queue_s": _mean((sessions.start_s - sessions.arrive_s)[visited & ~sessions.resumed]),
        "end_soc": _mean((vehicles.end_kwh / vehicles.battery_kwh)[taxi]),
        "stranded": int((incidents.among("kind", "stranded") & troubled).sum()) if len(taxi) else 0,
        "wear_cost": float((cycles * (wear["wear_per_cycle"] + wear["wear_per_cycle_kw"] * kw)).sum()),
    }


def _drivers(results: Results) -> dict[str, Figures]:
    drivers, sessions = Columns(results, "drivers"), Columns(results, "sessions")
    names = ("charged", "declined", "rejected", "stranded", "gave_up", "cancelled", "no_show")
    outcome, asking = drivers.code("outcome", names), drivers.among("kind", "inquiry")
    session_rows = drivers.rows_of(sessions.vehicle_id)

    def of(chosen: Any, outcomes: tuple[str, ...]) -> tuple[Figures, Any]:
        own = np.append(chosen, False)[session_rows]
        return {
            "accepted": int(drivers.accepted[chosen].sum()),
            **{name: int((outcome[chosen] == names.index(name)).sum()) for name in outcomes},
            "kwh": float(sessions.kwh[own].sum()),
            "revenue": float(sessions.paid[own].sum()),
        }, own

    (inquiries, own), (visits, _) = of(asking, names[:5]), of(~asking, (*names[:3], *names[5:]))
    return {
        "drivers": {
            "inquiries": int(asking.sum()),
            **inquiries,
            "acceptance": _share(inquiries["accepted"], asking.sum()),
            "mean_wait_s": _mean((sessions.start_s - sessions.arrive_s)[own & ~sessions.resumed]),
        },
        "visitors": {
            "requests": int((~asking).sum()),
            **visits,
            "value": float(drivers.value[~asking & (outcome == 0)].sum()),
        },
    }


def _charging(results: Results) -> Figures:
    sessions, power, stations = (Columns(results, name) for name in ("sessions", "power", "stations"))
    end_s = results.scenario["time"]["hours"] * 3600
    powered_s = np.minimum(power.end_s, end_s) - np.minimum(power.start_s, end_s)
    return {
        "sessions": int((~sessions.resumed).sum()),
        "kwh": float(sessions.kwh.sum()),
        "loss_kwh": float(sessions.loss_kwh.sum()),
        "revenue": float(sessions.paid.sum()),
        "utilisation": _share(powered_s.sum(), stations.chargers.sum() * end_s),
    }


def _energy(results: Results) -> tuple[Figures, Figures]:
    use = energy_use(results)
    drawn_kwh, grid_kwh = use.drawn_kwh.sum(), use.grid_kwh.sum(axis=0)
    fleet_kwh, fleet_grid_kwh = use.fleet_kwh.sum(), use.fleet_grid_kwh.sum(axis=0)
    fleet = {
        "energy_cost": float((fleet_grid_kwh * use.price).sum()),
        "solar_share": _share(max(fleet_kwh - fleet_grid_kwh.sum(), 0.0), fleet_kwh),
    }
    return fleet, {
        "kwh": float(grid_kwh.sum()),
        "cost": float((grid_kwh * use.price).sum()),
        "peak_kw": float(grid_kwh.max() * 3600 / use.slot_s),
        "solar_share": _share(max(drawn_kwh - grid_kwh.sum(), 0.0), drawn_kwh),
    }
