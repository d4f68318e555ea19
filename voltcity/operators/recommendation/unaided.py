"""No recommendation: drivers go to the nearest station and queue."""

import math
from collections.abc import Sequence

from voltcity.operators.base import Recommendation
from voltcity.operators.decisions import ChargeOffer, ChargeRequest
from voltcity.operators.view import CityView


class Unaided(Recommendation):
    def recommend(self, request: ChargeRequest, city: CityView) -> Sequence[ChargeOffer]:
        station = int(request.arrive_s.argmin())
        if math.isinf(request.arrive_s[station]) or request.arrive_s[station] >= request.leave_s[station]:
            return ()
        return [ChargeOffer(station, float(city.tariff(station, request.time_s)), None)]
