"""ORC's value function, and the competitive ratios that it guarantees.

The paper's symbols: r is `prices` (one station's levels, ascending), b is `chargers`, ℓ is
`segment_points`, w is `utilisation`, φ is `asymptotic_value` and its rounded form is `rounded_values`.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from voltcity.world.arrays import Floats, read_only

Prices = Sequence[float] | Floats


def segment_points(prices: Prices) -> Floats:
    """The utilisation at which the value function reaches each price level (equation 28)."""
    return _segment_points(tuple(map(float, prices)))


@lru_cache(maxsize=1024)
def _segment_points(prices: tuple[float, ...]) -> Floats:
    levels = np.array(prices)
    if not (len(levels) and np.isfinite(levels).all() and levels[0] > 0 and (np.diff(levels) > 0).all()):
        raise ValueError(f"price levels must be above zero and ascending, not {list(prices)}")
    steps = np.append(0.0, levels[:-1] / levels[1:])

    def lengths(first: float) -> Floats:
        return -np.log(steps + (1 - steps) * np.exp(-first))

    points = np.cumsum(lengths(brentq(lambda first: lengths(first).sum() - 1, 0, 2, xtol=1e-14)))
    points[-1] = 1.0
    return read_only(points)


def asymptotic_value(utilisation: float | Floats, prices: Prices) -> Floats:
    """The cost per kWh of one more charger at a very large station (equation 14)."""
    # Between two segment points the function is linear in exp(utilisation).
    return np.interp(np.exp(utilisation), np.exp([0.0, *segment_points(prices)]), [0.0, *prices])


def rounded_values(prices: Prices, chargers: int) -> Floats:
    """The cost per kWh with 0, 1, ... `chargers` chargers in use (equation 15)."""
    values = asymptotic_value(np.arange(chargers + 1) / chargers, prices)
    # In ascending order, so that the dearer level wins where two segments end on one charger.
    for point, price in zip(segment_points(prices), prices, strict=True):
        values[int(np.ceil(point * chargers))] = price
    return values


def asymptotic_ratio(prices: Prices) -> float:
    """The share of the offline revenue that a very large station is sure of (Lemma 4.3)."""
    return float(-np.expm1(-segment_points(prices)[0]))


def finite_ratio(prices: Prices, chargers: int) -> float:
    """The share of the offline revenue that the rounded function is sure of (Theorem 4.4)."""
    return asymptotic_ratio(prices) / float((chargers + 1) * -np.expm1(-2 / chargers))


def certified_ratio(values: Floats, prices: Prices) -> float:
    """The ratio that the paper's proof gives for any costs with 0, 1, ... all chargers in use.

    It is the least gain in revenue over the gain in the dual objective, among all the sales that ORC
    could make (inequality 24).
    """
    levels = np.asarray(prices, dtype=float)[:, None]
    # A cost at or above the top price stops sales just as a full station does.
    costs = np.append(np.minimum(values[:-1], levels.max()), levels.max())
    if costs[0] > 0:
        return 0.0
    dual_gain = (len(costs) - 1) * np.diff(costs) + levels - costs[:-1]
    return float(1 / (dual_gain / levels)[levels > costs[:-1]].max())
