"""The time of a `primal-dual` decision with 50 stations, as the built-in city's calendar fills."""

import time

import numpy as np

from voltcity import CityModel, Scenario
from voltcity.operators.decisions import Reservation, VisitRequest
from voltcity.operators.reservation.primal_dual import PrimalDual
from voltcity.operators.view import CityView

STATIONS, VISITORS = 50, 3000


class Timed(PrimalDual):
    def start(self, city: CityView) -> None:
        super().start(city)
        self.times_s: list[float] = []

    def reserve(self, request: VisitRequest, city: CityView) -> Reservation | None:
        began_s = time.process_time()
        reservation = super().reserve(request, city)
        self.times_s.append(time.process_time() - began_s)
        return reservation


def main() -> None:
    for choices in 3, STATIONS:
        scenario = Scenario.from_dict(
            {
                "city": {"streets": "coquimbo"},
                "stations": {
                    "count": STATIONS,
                    "chargers": 4,
                    "cables": 4,
                    "kw": 11,
                    "grid_kw": 33,
                    "solar_kw": 20,
                },
                "visitors": {"count": VISITORS, "choices": choices, "walk_cost_per_km": 0.05},
            }
        )
        mechanism = Timed()
        visitors = CityModel(scenario, 0, mechanisms={"reservation": mechanism}).run().summary["visitors"]
        median_ms, slow_ms = np.quantile(mechanism.times_s, [0.5, 0.99]) * 1000
        print(
            f"{choices} of {STATIONS} stations bid for: median {median_ms:.2f} ms, 99% {slow_ms:.2f} ms "
            f"({visitors['accepted']} of {visitors['requests']} accepted)"
        )


if __name__ == "__main__":
    main()
