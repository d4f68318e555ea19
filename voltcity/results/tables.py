"""The columns of every result table. Times are seconds since the start; nodes and edges index the streets."""

import pyarrow as pa

FORMAT = 1

_TYPES = {
    "i": pa.int64(),
    "f": pa.float64(),
    "s": pa.string(),
    "b": pa.bool_(),
    "edges": pa.list_(pa.int32()),
}

_COLUMNS = {
    # outcome: served, declined, rejected, unreachable or cancelled; in a partial run also unfinished.
    # reason, of a rejection: charge or no_taxi.
    "rides": """rider_id:i person:i request_s:f wanted_s:f outcome:s reason:s taxi_id:i passengers:i
        origin:i destination:i pickup_s:f dropoff_s:f end_s:f direct_s:f direct_km:f fare:f
        promised_pickup_s:f max_ride_s:f""",
    # purpose: pickup (empty), ride, relocate or charge.
    "legs": """vehicle_id:i start_s:f end_s:f km:f kwh:f purpose:s passengers:i from_node:i to_node:i
        route:edges""",
    # A row for each unbroken stay on a station's cables. A walk-up that gave way to a booking and had to
    # wait has a second row, with `resumed` set.
    "sessions": """vehicle_id:i station_id:s arrive_s:f start_s:f end_s:f kwh:f loss_kwh:f paid:f
        promised_kwh:f deadline_s:f resumed:b""",
    "plugs": "vehicle_id:i station_id:s charger:i start_s:f end_s:f",
    # Power is constant within a row.
    "power": "vehicle_id:i station_id:s charger:i start_s:f end_s:f kwh:f loss_kwh:f",
    # kind: ride (agent_id is a rider_id), charge or reservation (agent_id is a vehicle_id).
    "offers": """agent_id:i time_s:f kind:s inquiry:i person:i segment:s node:i station_id:s
        probability:f accepted:b price:f wait_s:f kwh:f detour_s:f charge_s:f walk_s:f
        arrival_soc:f ride_s:f shared:f direct_s:f direct_km:f remembered_wait_s:f refusals:f""",
    "vehicles": """vehicle_id:i kind:s battery_kwh:f start_kwh:f end_kwh:f seats:i start_node:i start_s:f
        end_s:f""",
    # kind: inquiry or visit. outcome: charged, declined, rejected, stranded, gave_up, cancelled or no_show.
    "drivers": """vehicle_id:i person:i kind:s time_s:f node:i kwh:f deadline_s:f outcome:s accepted:b
        station_id:s value:f end_s:f""",
    # cables are per charger. grid_kw and solar_kw belong to the supply, which stations may share.
    "stations": """station_id:s name:s lon:f lat:f node:i chargers:i cables:i kw:f price:f supply_id:s
        grid_kw:f solar_kw:f""",
    "grid": "start_s:f end_s:f price:f solar_share:f",
    # kind: stranded, order_dropped, left_queue or outage (amount in seconds), or a broken promise:
    # late_pickup, long_ride (in seconds) or short_energy (in kWh).
    "incidents": "time_s:f kind:s vehicle_id:i rider_id:i station_id:s amount:f",
}

SCHEMAS = {
    table: pa.schema(
        [(name, _TYPES[kind]) for name, kind in (column.split(":") for column in columns.split())]
    )
    for table, columns in _COLUMNS.items()
}
BROKEN_PROMISES = ("late_pickup", "long_ride", "short_energy")
PROMISE_TOLERANCE_S = 1e-3
PROMISE_TOLERANCE_KWH = 1e-5
