"""A run's summary in a few readable lines."""

from typing import Any


def _number(value: float | None, form: str, unit: str = "") -> str:
    return "n/a" if value is None else f"{value:{form}}{unit}"


def _outcomes(figures: dict[str, Any], *names: str) -> str:
    counts = [f"{figures[name]:,} {name.replace('_', ' ')}" for name in names if figures[name]]
    return f"; {', '.join(counts)}" if counts else ""


def describe(summary: dict[str, Any]) -> str:
    rides, fleet, drivers, visitors, charging, grid = (
        summary[name] for name in ("rides", "fleet", "drivers", "visitors", "charging", "grid")
    )
    lines = []
    if summary["partial"]:
        lines.append(("Partial", f"interrupted after {summary['end_s'] / 3600:.1f} simulated hours"))
    for name, report in summary["inputs"].items():
        if "kept" in report and "rows" in report:
            dropped = ", ".join(f"{count:,} {reason}" for reason, count in report.get("dropped", {}).items())
            lines.append(
                (
                    "Read",
                    f"{name}: {report['kept']:,} of {report['rows']:,} rows"
                    + (f"; dropped {dropped}" if dropped else ""),
                )
            )
    if rides["requested"]:
        served = f"{rides['served']:,} of {rides['requested']:,} served ({rides['served_share']:.1%})"
        lost = _outcomes(rides, "declined", "rejected", "cancelled", "unreachable")
        lines.append(("Rides", f"{served}, mean wait {_number(rides['mean_wait_s'], '.0f', ' s')}{lost}"))
    if fleet["size"]:
        driven = f"{fleet['size']:,} taxis drove {fleet['km']:,.0f} km ({_number(fleet['empty_share'], '.1%')} empty)"
        lines.append(
            ("Fleet", f"{driven} and charged {fleet['charged_kwh']:,.0f} kWh{_outcomes(fleet, 'stranded')}")
        )
    if drivers["inquiries"]:
        accepted = (
            f"{drivers['accepted']:,} of {drivers['inquiries']:,} accepted ({drivers['acceptance']:.1%})"
        )
        wait = _number(drivers["mean_wait_s"], ".0f", " s")
        lines.append(
            (
                "Drivers",
                f"{accepted}, mean wait {wait}{_outcomes(drivers, 'declined', 'rejected', 'gave_up', 'stranded')}",
            )
        )
    if visitors["requests"]:
        lost = _outcomes(visitors, "declined", "rejected", "cancelled", "no_show")
        lines.append(
            ("Visitors", f"{visitors['charged']:,} of {visitors['requests']:,} parked and charged{lost}")
        )
    if charging["sessions"]:
        energy = f"{charging['kwh']:,.0f} kWh in {charging['sessions']:,} sessions, revenue {charging['revenue']:,.0f}"
        lines.append(("Charging", f"{energy}, chargers {charging['utilisation']:.0%} busy"))
        solar = _number(grid["solar_share"], ".0%")
        lines.append(
            (
                "Grid",
                f"peak {grid['peak_kw']:,.0f} kW, cost {grid['cost']:,.0f}, {solar} of the energy from solar",
            )
        )
    if not (rides["requested"] or drivers["inquiries"] or visitors["requests"]):
        lines.append(("Demand", "none: give [riders], [drivers] or [visitors] a count or a file"))
    problems = "; ".join(summary["audit"]["problems"])
    lines.append(
        (
            "Audit",
            f"FAILED: {problems}"
            if problems
            else f"passed, {summary['promises']['broken']:,} promises broken",
        )
    )
    timing = summary["timing"]
    lines.append(
        (
            "CPU",
            f"{timing['setup_s']:.1f} s to set up, {timing['simulate_s']:.1f} s to simulate, seed {summary['seed']}",
        )
    )
    return "\n".join(f"{label:<9}{text}" for label, text in lines)
