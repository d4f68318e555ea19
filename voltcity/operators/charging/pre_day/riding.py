"""A level of service fitted to proxy runs, in place of the paper's evenly spread riders.

Idle taxis are taken to lie at random, so a rider finds one within reach with probability
1 - exp(-reach * idle). As `reach` grows, this becomes the paper's rule that any free vehicle will do.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import erf

from voltcity.world.arrays import Floats
from voltcity.world.forecast import FleetForecast

_SMOOTHED_PERIODS = 3
_FEWEST_IDLE = 1e-3


def _smooth(by_period: Floats) -> Floats:
    return uniform_filter1d(by_period.astype(float), _SMOOTHED_PERIODS, mode="nearest").clip(min=0)


def _per_ride(amount: Floats, pickups: Floats) -> Floats:
    """By period. One average ride is added to each, which steadies those with few."""
    overall = amount.sum() / pickups.sum() if pickups.any() else 0.0
    return (_smooth(amount) + overall) / (_smooth(pickups) + 1)


def _pickup_length(within_reach: Floats) -> Floats:
    """The mean distance to the nearest idle taxi, over the longest allowed, if one is within that."""
    root = np.sqrt(np.maximum(within_reach, 1e-6))
    return (np.sqrt(np.pi) / 2 * erf(root) / root - np.exp(-(root**2))) / -np.expm1(-(root**2))


def fit_reach(requests: Floats, pickups: Floats, idle: Floats, fleet_size: int) -> tuple[float, float]:
    """`reach`, and the share of riders who would ride if a taxi were always near, by least squares."""
    reaches = np.geomspace(1 / fleet_size, 20, 200)
    reached = requests * -np.expm1(-reaches[:, None] * idle)
    willing = np.minimum((reached * pickups).sum(axis=1) / np.maximum((reached**2).sum(axis=1), 1e-12), 1)
    best = np.argmin(((willing[:, None] * reached - pickups) ** 2).sum(axis=1))
    return float(reaches[best]), float(willing[best])


@dataclass(frozen=True, eq=False)
class Riding:
    """Every array is by period."""

    reach: float
    """The chance that a given idle taxi is near enough to a rider."""
    requests: Floats
    wanted: Floats
    """Rides that would be taken if a taxi were always near."""
    taxis_per_ride: Floats
    """The share of a period for which a ride keeps a taxi busy."""
    kwh_per_ride: Floats
    """For all driving but the pickup."""
    longest_pickup_km: Floats

    @classmethod
    def fit(cls, forecast: FleetForecast, fleet_size: int, kwh_per_km: float) -> "Riding":
        requests, pickups = forecast.requests.sum(axis=0), forecast.pickups.sum(axis=0)
        occupied = forecast.active_taxis + (forecast.away_taxis if forecast.away_taxis.size else 0)
        idle = np.maximum(_smooth(fleet_size - occupied), _FEWEST_IDLE)
        reach, willing = fit_reach(_smooth(requests), _smooth(pickups), idle, fleet_size)
        kwh = np.maximum(forecast.kwh - kwh_per_km * forecast.pickup_km, kwh_per_km * forecast.ride_km)
        return cls(
            reach,
            requests,
            wanted=willing * requests,
            taxis_per_ride=_per_ride(forecast.active_taxis, pickups),
            kwh_per_ride=_per_ride(kwh, pickups),
            longest_pickup_km=_per_ride(forecast.pickup_km, pickups) / _pickup_length(reach * idle),
        )

    def with_available(self, period: int, fleet_size: int) -> tuple[Floats, Floats]:
        """Rides served and their total pickup km, for 0 to `fleet_size` available taxis."""
        # From idle taxis to available ones is explicit, so that map is tabulated and read backwards.
        idle = np.append(0, np.geomspace(_FEWEST_IDLE, fleet_size, 400))
        served = self.wanted[period] * -np.expm1(-self.reach * idle)
        pickup_km = served * self.longest_pickup_km[period] * _pickup_length(self.reach * idle)
        needed, available = idle + served * self.taxis_per_ride[period], np.arange(fleet_size + 1)
        return np.interp(available, needed, served), np.interp(available, needed, pickup_km)
