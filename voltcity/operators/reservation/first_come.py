"""No mechanism: each visitor takes the free place that is worth most after its tariff."""

from voltcity.operators.base import Reserving
from voltcity.operators.decisions import Reservation, VisitRequest
from voltcity.operators.view import CityView


class FirstCome(Reserving):
    def reserve(self, request: VisitRequest, city: CityView) -> Reservation | None:
        payments = {
            station: float(city.tariff(station, request.arrive_s)) * request.kwh for station in request.values
        }
        for station in sorted(payments, key=lambda station: payments[station] - request.values[station]):
            kw = min(city.stations.firm_kw[station], request.max_kw)
            booking = city.calendar.earliest(
                station, request.arrive_s, request.depart_s, request.kwh, kw, stay=True
            )
            if booking is not None:
                return Reservation(booking, payments[station])
        return None
