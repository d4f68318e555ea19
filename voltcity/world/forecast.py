"""What the operator expects of a day. It is made from other days, never from the one that is running."""

from dataclasses import dataclass, field

import numpy as np

from voltcity.world.arrays import Floats

FORECAST_PERIOD_S = 900.0


@dataclass(frozen=True, eq=False)
class FleetForecast:
    """Means over the proxy runs. Periods run from the start to the end of arrivals.

    A forecast of demand alone takes every request as served at once, so it has `requests`, `pickups` and
    `dropoffs`; its other arrays are zero.
    """

    period_s: float
    requests: Floats
    """By zone of origin (rows) and period (columns), served or not."""
    pickups: Floats
    """By zone and period."""
    dropoffs: Floats
    """By zone and period."""
    active_taxis: Floats
    """By period, as are all below: taxis that carry a rider, fetch one or wait for one to board."""
    ride_km: Floats
    """Driven with riders aboard."""
    pickup_km: Floats
    """Driven empty to a pickup."""
    kwh: Floats
    """Used by all driving."""
    soc_mean: Floats
    """At the start of the period."""
    soc_spread: Floats
    """The standard deviation between taxis at the start of the period."""
    away_taxis: Floats = field(default_factory=lambda: np.zeros(0))
    """By period: taxis that drive to a station or are at one. Empty unless proxy runs made the forecast."""
    taken_chargers: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """By station and period: chargers that power private cars. Empty likewise."""

    @property
    def periods(self) -> int:
        return self.requests.shape[1]
