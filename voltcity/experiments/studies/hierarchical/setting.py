"""The paper's Table 2 as a scenario on the built-in streets, and the four ways to run its fleet."""

from datetime import datetime
from typing import Any

from voltcity.scenarios.scenario import Scenario

REQUESTS = 7740
CASES = {"base": 1.0, "+30%": 1.3, "-30%": 0.7}
"""True demand over forecast demand."""
START_HOUR, HOURS = 6, 16
BATTERY_KWH, RANGE_KM = 24.0, 120.0
SLOW_KW, FAST_KW = 0.8 * BATTERY_KWH / 6, 0.8 * BATTERY_KWH / 1
NIGHT_PRICE = 0.10
_PRICES = [NIGHT_PRICE] * 7 + [0.15] * 3 + [0.20] * 4 + [0.15] * 4 + [0.20] * 4 + [NIGHT_PRICE] * 2

# Fitted on `lazy` alone, to the paper's km per served request and its mean speed.
_DECAY_KM = 1.3
_SLOWDOWN = 2.35

_LAZY = {"name": "threshold", "below_soc": 0.2, "target_soc": 0.9, "station": "nearest"}
# Tuned like the weights of `hierarchical`. The defaults spend so much charge that they serve far fewer.
_RELOCATION = {"name": "demand", "max_drive_s": 120, "memory_s": 7200, "interval_s": 900}
MECHANISMS: dict[str, dict[str, Any]] = {
    "lazy": {"operator.charging": _LAZY},
    "lazy+relocation": {"operator.charging": _LAZY, "operator.relocation": _RELOCATION},
    "hierarchical": {"operator.charging": {"name": "hierarchical"}},
    "unlimited": {"operator.charging": _LAZY, "operator.relocation": "demand", "fleet.battery_kwh": 1e6},
}


def scenario(case: str, mechanism: str, quick: bool) -> Scenario:
    """The quick version has a fifth of the taxis and riders, 5 chargers, and a quarter of the rounds."""
    share, chargers = (5, [1, 2, 2]) if quick else (1, [2, 5, 5, 1, 5, 5])
    tables = {
        "city": {"streets": "coquimbo", "slowdown": _SLOWDOWN},
        "time": {"start": datetime(2026, 3, 2, START_HOUR), "hours": HOURS},
        "stations": {"count": len(chargers), "chargers": chargers, "kw": [FAST_KW, SLOW_KW, SLOW_KW]},
        "prices": {"daily": _PRICES},
        "riders": {
            "count": round(REQUESTS * CASES[case] / share),
            "choice": "always",
            "max_wait_s": 600,
            "decay_km": _DECAY_KM,
        },
        "fleet": {
            "size": 150 // share,
            "seats": 6,
            "battery_kwh": BATTERY_KWH,
            "kwh_per_km": BATTERY_KWH / RANGE_KM,
            "start_soc": 1.0,
            "taper": [(0.8, 0.5)],
        },
        # The paper ranks candidate taxis by the energy that a ride adds, and not by riders' time.
        "operator": {"dispatch": {"name": "insertion", "cost_per_s": 0.0}},
    }
    rounds = {"operator.charging.interval_s": 960} if quick and mechanism == "hierarchical" else {}
    return Scenario.from_dict(tables).changed(MECHANISMS[mechanism] | rounds)
