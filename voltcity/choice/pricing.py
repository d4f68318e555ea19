"""Two driver models that weigh only the price and the drive, for studying station recommendation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field, FiniteFloat

from voltcity.choice.base import Attributes, ChoiceModel, Market
from voltcity.choice.logit import logistic, logsum, nest_shares

LOWEST_PRICE = 0.01


def _ascending(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError("write the range as [lowest, highest]")
    return bounds


Range = Annotated[tuple[FiniteFloat, FiniteFloat], AfterValidator(_ascending)]


def _within(bounds: Range, uniform: float) -> float:
    return bounds[0] + uniform * (bounds[1] - bounds[0])


@dataclass
class Softmax(ChoiceModel):
    """Equation 1 of the ORC paper: one softmax over every pair of a station in range and a price level.

    A pair's preference is γ(2) / minutes + γ(3) / cents². Each driver draws γ(2) from `nearness` and γ(3)
    from `cheapness`. γ(1) is the same for all pairs and cancels.
    """

    nearness: Range = (20.0, 30.0)
    cheapness: Range = (12_000.0, 14_000.0)
    min_detour_s: Annotated[FiniteFloat, Field(gt=0)] = 60.0

    def taste(self, draw: Callable[[int], float]) -> tuple[float, float]:
        """The two weights, converted to seconds and to whole units of currency."""
        return _within(self.nearness, draw(0)) * 60, _within(self.cheapness, draw(1)) / 100**2

    def _preference(self, detour_s: Any, price: Any, taste: tuple[float, float]) -> Any:
        """Minus infinity where the pair does not exist."""
        near = np.where(detour_s < np.inf, taste[0] / np.maximum(detour_s, self.min_detour_s), -np.inf)
        return np.fmax(near + taste[1] / np.maximum(price, LOWEST_PRICE) ** 2, -np.inf)

    def acceptance(self, offer: Attributes, taste: Any, market: Market | None) -> Any:
        offered = self._preference(offer["detour_s"], offer["price"], taste)
        log_total = -np.inf
        if market is not None:
            everything = self._preference(market.detour_s[:, None], market.price_levels, taste)
            log_total = np.logaddexp.reduce(everything, axis=None)
        if log_total == -np.inf:
            return np.isfinite(offered) * 1.0
        # An offer below every listed price can outweigh the whole market.
        return np.exp(np.minimum(offered - log_total, 0.0))

    def shares(self, menu: Sequence[Attributes], taste: Any, market: Market | None) -> list[float]:
        offers = {name: np.array([offer[name] for offer in menu], float) for name in ("detour_s", "price")}
        if market is None:
            market = Market(offers["detour_s"], offers["price"][:, None])
        alone = self.acceptance(offers, taste, market)
        return (alone / max(alone.sum(), 1.0)).tolist()

    def surplus(self, menu: Sequence[Attributes], taste: Any) -> float:
        """Unknown: with no outside option, nothing anchors the preferences in money."""
        return math.nan


@dataclass
class Willingness(ChoiceModel):
    """Each driver has a highest price per kWh, which falls with every minute of driving."""

    highest_price: Range = (0.5, 1.4)
    price_per_detour_min: FiniteFloat = 0.008
    price_scale: Annotated[FiniteFloat, Field(gt=0)] = 0.08

    def taste(self, draw: Callable[[int], float]) -> float:
        return _within(self.highest_price, draw(0))

    def _utility(self, offer: Attributes, taste: Any) -> Any:
        limit = taste - self.price_per_detour_min / 60 * offer["detour_s"]
        return (limit - offer["price"]) / self.price_scale

    def acceptance(self, offer: Attributes, taste: Any, market: Market | None) -> Any:
        with np.errstate(invalid="ignore"):
            return logistic(self._utility(offer, taste))

    def population_acceptance(self, offer: Attributes, market: Market | None) -> Any:
        offers = {name: np.asarray(offer[name])[..., None] for name in ("detour_s", "price")}
        return self.acceptance(offers, np.array(self.sampled_tastes()), market).mean(axis=-1)

    def shares(self, menu: Sequence[Attributes], taste: Any, market: Market | None) -> list[float]:
        return nest_shares([self._utility(offer, taste) for offer in menu])

    def surplus(self, menu: Sequence[Attributes], taste: Any) -> float:
        return logsum([self._utility(offer, taste) for offer in menu]) * self.price_scale * menu[0]["kwh"]
