"""Quantities that change in steps over time, such as grid prices and sunshine."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from voltcity.world.arrays import Floats
from voltcity.world.clock import Clock


@dataclass(frozen=True, eq=False)
class Series:
    """`values[i]` holds from `start_s[i]` to the next start. The first and last hold beyond the ends."""

    start_s: Floats
    values: Floats

    @classmethod
    def daily(cls, by_period: Sequence[float], clock: Clock) -> "Series":
        """Repeat one local day, given as equal periods (24 values are hours)."""
        period_s = min(86400 / len(by_period), 900.0)
        into_day_s = clock.start.hour * 3600 + clock.start.minute * 60 + clock.start.second
        start_s = np.arange(-(into_day_s % period_s), clock.horizon_s, period_s)
        period = (clock.hour_of_day(start_s + period_s / 2) / 24 * len(by_period)).astype(int)
        return cls(start_s, np.asarray(by_period, dtype=float)[period])

    def at(self, times_s: Floats) -> Floats:
        return self.values[np.maximum(np.searchsorted(self.start_s, times_s, side="right") - 1, 0)]

    def means(self, edges_s: Floats) -> Floats:
        """The mean between each pair of neighbouring edges."""
        cuts_s = np.union1d(edges_s, self.start_s[(self.start_s > edges_s[0]) & (self.start_s < edges_s[-1])])
        areas = self.at(cuts_s[:-1]) * np.diff(cuts_s)
        return np.add.reduceat(areas, np.searchsorted(cuts_s, edges_s[:-1])) / np.diff(edges_s)
