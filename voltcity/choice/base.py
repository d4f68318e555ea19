"""What every choice model answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from voltcity.world.arrays import Floats

Attributes = Mapping[str, Any]
"""An offer as its user sees it, under the names of the `offers` table's columns.

Drivers: price (per kWh), kwh, detour_s, wait_s, charge_s, walk_s, arrival_soc.
Riders: price (the fare), wait_s, ride_s, shared (0 or 1), direct_s, direct_km.
Both: remembered_wait_s and refusals, which are 0 on a first day.
"""


class Market(NamedTuple):
    """Everything that a driver could be offered, for models that weigh an offer against all of it."""

    detour_s: Floats
    """Driving time to each station; infinite where it is out of range."""
    price_levels: Floats
    """A row a station, ascending, padded with NaN."""


class ChoiceModel(ABC):
    """Turns offers into probabilities. The agent makes the draw."""

    def taste(self, draw: Callable[[int], float]) -> Any:
        """One person's tastes. `draw(k)` is that person's k-th uniform number, the same on every day."""
        return None

    def segment(self, taste: Any) -> str:
        """The name of the population segment that a person belongs to."""
        return "all"

    @abstractmethod
    def acceptance(self, offer: Attributes, taste: Any, market: Market | None) -> Any:
        """The probability of accepting `offer` when it is the only one.

        The attributes are numbers, or arrays that broadcast when the operator weighs many offers at once.
        """

    def shares(self, menu: Sequence[Attributes], taste: Any, market: Market | None) -> list[float]:
        """The probability of taking each offer of a menu; the rest is the chance of taking none.

        By default the offers compete by their odds, which is exact for a multinomial logit.
        """
        alone = [float(self.acceptance(offer, taste, market)) for offer in menu]
        if len(alone) == 1:
            return alone
        if max(alone) >= 1:
            return [float(index == alone.index(max(alone))) for index in range(len(alone))]
        odds = [probability / (1 - probability) for probability in alone]
        return [odd / (1 + sum(odds)) for odd in odds]
