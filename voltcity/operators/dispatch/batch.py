"""Gather requests over a short window and assign them together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import PositiveFloat
from scipy.optimize import linear_sum_assignment

from voltcity.operators.decisions import Assignment, RideRequest
from voltcity.operators.dispatch.insertion import Insertion
from voltcity.operators.view import CityView
from voltcity.world.arrays import Records


@dataclass
class Batch(Insertion):
    """Each round matches as many requests as it can, one a taxi, at the least total cost.

    Later rounds pool the requests that are left into the same taxis.
    """

    window_s: PositiveFloat = 20.0

    def assign(self, requests: Sequence[RideRequest], city: CityView) -> Iterator[Assignment]:
        while requests:
            options = [
                (request, city.fleet.insertions(request, self.cost_per_km, self.cost_per_s))
                for request in requests
            ]
            options = [(request, found) for request, found in options if len(found)]
            matches = match([found for _, found in options])
            for row, insertion in matches.items():
                yield Assignment.of(options[row][0], insertion)
            requests = [request for row, (request, _) in enumerate(options) if row not in matches]


def match(options: Sequence[Records]) -> dict[int, Records]:
    """The insertion chosen for each matched request, by its place in `options`."""
    if not options:
        return {}
    taxis = np.unique(np.concatenate([found["taxi"] for found in options]))
    # Dearer than any reshuffle, so that serving one more request always wins.
    unserved = 1 + 2 * sum(np.abs(found["cost"]).max() for found in options)
    costs = np.full((len(options), len(taxis)), unserved)
    for row, found in enumerate(options):
        costs[row, np.searchsorted(taxis, found["taxi"])] = found["cost"]
    return {
        int(row): options[row][np.searchsorted(options[row]["taxi"], taxis[column])]
        for row, column in zip(*linear_sum_assignment(costs), strict=True)
        if costs[row, column] < unserved
    }
