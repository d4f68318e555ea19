"""A run's summary in a few readable lines."""

from collections.abc import Iterator
from typing import Any

Summary = dict[str, Any]
Lines = Iterator[tuple[str, str]]


def describe(summary: Summary) -> str:
    parts = (_inputs, _people, _energy, _closing)
    return "\n".join(f"{label:<9}{text}" for part in parts for label, text in part(summary))


def _number(value: float | None, form: str, unit: str = "") -> str:
    return "n/a" if value is None else f"{value:{form}}{unit}"


def _outcomes(figures: dict[str, Any], *names: str) -> str:
    counts = [f"{figures[name]:,} {name.replace('_', ' ')}" for name in names if figures[name]]
    return f"; {', '.join(counts)}" if counts else ""


def _inputs(summary: Summary) -> Lines:
    if summary["partial"]:
        yield "Partial", f"interrupted after {summary['end_s'] / 3600:.1f} simulated hours"
    for name, report in summary["inputs"].items():
        if "kept" in report and "rows" in report:
            dropped = [f"{reason}: {count:,}" for reason, count in report.get("dropped", {}).items()]
            kept = f"{name}: {report['kept']:,} of {report['rows']:,} rows kept"
            yield "Read", "; ".join([kept, *dropped])


def _people(summary: Summary) -> Lines:
    rides, drivers, visitors = summary["rides"], summary["drivers"], summary["visitors"]
    if rides["requested"]:
        served = f"{rides['served']:,} of {rides['requested']:,} served ({rides['served_share']:.1%})"
        lost = _outcomes(rides, "declined", "rejected", "cancelled", "unreachable")
        yield "Rides", f"{served}, mean wait {_number(rides['mean_wait_s'], '.0f', ' s')}{lost}"
    if drivers["inquiries"]:
        accepted = (
            f"{drivers['accepted']:,} of {drivers['inquiries']:,} accepted ({drivers['acceptance']:.1%})"
        )
        lost = _outcomes(drivers, "declined", "rejected", "gave_up", "stranded")
        yield "Drivers", f"{accepted}, mean wait {_number(drivers['mean_wait_s'], '.0f', ' s')}{lost}"
    if visitors["requests"]:
        lost = _outcomes(visitors, "declined", "rejected", "cancelled", "no_show")
        yield "Visitors", f"{visitors['charged']:,} of {visitors['requests']:,} parked and charged{lost}"
    if not (rides["requested"] or drivers["inquiries"] or visitors["requests"]):
        yield "Demand", "none: give [riders], [drivers] or [visitors] a count or a file"


def _energy(summary: Summary) -> Lines:
    fleet, charging, grid = summary["fleet"], summary["charging"], summary["grid"]
    if fleet["size"]:
        driven = f"{fleet['km']:,.0f} km ({_number(fleet['empty_share'], '.1%')} empty)"
        charged = f"{fleet['charged_kwh']:,.0f} kWh{_outcomes(fleet, 'stranded')}"
        yield "Fleet", f"{fleet['size']:,} taxis drove {driven} and charged {charged}"
    if charging["sessions"]:
        energy = f"{charging['kwh']:,.0f} kWh in {charging['sessions']:,} sessions"
        yield (
            "Charging",
            f"{energy}, revenue {charging['revenue']:,.0f}, chargers {charging['utilisation']:.0%} busy",
        )
        solar = _number(grid["solar_share"], ".0%")
        yield "Grid", f"peak {grid['peak_kw']:,.0f} kW, cost {grid['cost']:,.0f}, {solar} solar"


def _closing(summary: Summary) -> Lines:
    problems, timing = "; ".join(summary["audit"]["problems"]), summary["timing"]
    yield (
        "Audit",
        f"FAILED: {problems}" if problems else f"passed, {summary['promises']['broken']:,} promises broken",
    )
    seconds = f"{timing['setup_s']:.1f} s to set up, {timing['simulate_s']:.1f} s to simulate"
    yield "CPU", f"{seconds}, seed {summary['seed']}"
