"""Where the stations' energy came from, and what it cost."""

from typing import NamedTuple

import numpy as np

from voltcity.results.columns import Columns
from voltcity.results.results import Results
from voltcity.world.arrays import Floats


class EnergyUse(NamedTuple):
    """kWh by supply (rows) and by slot of the `grid` table (columns), losses included.

    Solar is netted against use within each slot. A surplus is not sold.
    """

    drawn_kwh: Floats
    fleet_kwh: Floats
    """The taxis' part of `drawn_kwh`."""
    grid_kwh: Floats
    """The part of `drawn_kwh` that the sun did not cover."""
    price: Floats
    slot_s: float

    @property
    def fleet_grid_kwh(self) -> Floats:
        """Taxis and drivers share a slot's sun in proportion to what they draw."""
        return self.grid_kwh * self.fleet_kwh / np.maximum(self.drawn_kwh, 1e-12)


def energy_use(results: Results) -> EnergyUse:
    power, stations, grid, vehicles = (
        Columns(results, name) for name in ("power", "stations", "grid", "vehicles")
    )
    first_station, supply_of_station = stations.supply
    slot_s, slots = float(grid.end_s[0] - grid.start_s[0]), len(grid.start_s)

    # Cut every span at the slots' edges. The last slot takes all that comes after it.
    first = np.minimum(power.start_s // slot_s, slots - 1).astype(int)
    pieces = np.maximum(np.minimum(np.ceil(power.end_s / slot_s), slots).astype(int) - first, 1)
    span = np.repeat(np.arange(len(first)), pieces)
    slot = first[span] + np.arange(len(span)) - (np.cumsum(pieces) - pieces)[span]
    slot_end_s = np.where(slot == slots - 1, np.inf, (slot + 1) * slot_s)
    inside_s = np.minimum(power.end_s[span], slot_end_s) - np.maximum(power.start_s[span], slot * slot_s)
    kwh = inside_s * ((power.kwh + power.loss_kwh) / (power.end_s - power.start_s))[span]

    cell, shape = supply_of_station[power.station][span] * slots + slot, (len(first_station), slots)
    by_taxi = vehicles.among("kind", "taxi")[vehicles.rows_of(power.vehicle_id)][span]
    drawn, fleet = (
        np.bincount(cell, part, shape[0] * slots).astype(float).reshape(shape)
        for part in (kwh, kwh * by_taxi)
    )
    solar_kwh = stations.solar_kw[first_station, None] * grid.solar_share * slot_s / 3600
    return EnergyUse(drawn, fleet, np.maximum(drawn - solar_kwh, 0.0), grid.price, slot_s)
