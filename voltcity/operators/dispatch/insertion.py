"""Give each request, as it comes, to the taxi and the places in its stop list that cost least."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pydantic import NonNegativeFloat

from voltcity.operators.base import Dispatch
from voltcity.operators.decisions import Assignment, RideRequest
from voltcity.operators.view import CityView


@dataclass
class Insertion(Dispatch):
    cost_per_km: NonNegativeFloat = 0.25
    cost_per_s: NonNegativeFloat = 0.0045
    """Of each rider's time from request to drop-off."""

    def assign(self, requests: Sequence[RideRequest], city: CityView) -> Iterator[Assignment]:
        for request in requests:
            insertion = city.fleet.cheapest(request, self.cost_per_km, self.cost_per_s)
            if insertion is not None:
                yield Assignment.of(request, insertion)
