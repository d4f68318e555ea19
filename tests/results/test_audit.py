"""Each way to corrupt a table must be caught by the check that is meant for it."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from tests.town import grid, run
from voltcity.results.audit import audit
from voltcity.results.tables import SCHEMAS


@pytest.fixture(scope="module")
def sound():
    return run(
        grid(),
        city={"travel_noise": 0.4},
        riders={"count": 300},
        drivers={"count": 25, "kwh": [3, 9]},
        fleet={"size": 10, "battery_kwh": 6},
        stations={"count": 2, "chargers": 2, "cables": 2, "grid_kw": 100},
    )


def first(condition, **changes):
    """Change the first row that meets the condition; a change is a value or a function of the row."""

    def corrupt(frame):
        row = frame.query(condition).index[0]
        for column, value in changes.items():
            frame.loc[row, column] = value(frame.loc[row]) if callable(value) else value
        return frame

    return corrupt


ANY, SERVED = "index >= 0", "outcome == 'served'"


@pytest.mark.parametrize(
    ("table", "corrupt", "finding"),
    [
        ("vehicles", first(ANY, end_kwh=lambda row: row.end_kwh + 0.01), "energy does not balance"),
        ("legs", first(ANY, kwh=np.nan), "energy does not balance"),
        ("vehicles", first("kind == 'taxi'", start_kwh=0.0), "below empty"),
        ("vehicles", first("kind == 'taxi'", battery_kwh=5.0), "above full"),
        ("vehicles", lambda frame: frame.iloc[[0, *range(len(frame))]], "listed twice"),
        ("sessions", first(ANY, kwh=lambda row: row.kwh + 0.01), "station's sessions do not add up"),
        ("sessions", first(ANY, station_id="nowhere"), "unknown station"),
        ("legs", first(ANY, vehicle_id=9999), "unknown vehicle"),
        ("legs", first(ANY, end_s=-1.0), "ends before it starts"),
        ("power", lambda frame: frame.assign(charger=0), "powers two vehicles"),
        ("power", first(ANY, charger=2), "charger does not exist"),
        ("power", first(ANY, start_s=lambda row: row.start_s - 5), "outside a plug"),
        ("stations", lambda frame: frame.assign(kw=49.0), "exceeds its power"),
        ("plugs", lambda frame: frame.assign(end_s=1e5), "charger has more vehicles than cables"),
        ("sessions", lambda frame: frame.assign(end_s=1e5), "station has more vehicles than cables"),
        ("stations", lambda frame: frame.assign(grid_kw=99.0), "grid limit"),
        ("stations", lambda frame: frame.assign(supply_id="one"), "grid limit"),
        ("rides", first(SERVED, passengers=5), "more riders than seats"),
        ("legs", first(ANY, passengers=5), "more passengers than seats"),
        ("legs", first("vehicle_id == 0", end_s=7000.0), "two places"),
        (
            "legs",
            first(ANY, from_node=lambda row: (row.from_node + 1) % 36),
            "starts where its vehicle was not",
        ),
        ("stations", lambda frame: frame.assign(node=frame.node + 1), "charges where it is not"),
        ("rides", first(SERVED, origin=lambda row: (row.origin + 1) % 36), "picked up where"),
        ("rides", first(SERVED, dropoff_s=lambda row: row.dropoff_s - 1), "dropped where"),
        ("rides", lambda frame: frame.iloc[:-1], "ride is missing"),
        ("rides", lambda frame: frame.iloc[[0, *range(len(frame) - 1)]], "ride is missing or listed twice"),
        ("drivers", lambda frame: frame.iloc[1:], "driver is missing"),
        ("rides", first(ANY, outcome="unfinished"), "ride has no outcome"),
        ("drivers", first(ANY, outcome="lost"), "driver has no outcome"),
        ("rides", first(SERVED, dropoff_s=np.nan), "missing or out of order"),
        ("rides", first(SERVED, outcome="rejected"), "not served has a pickup"),
        ("incidents", lambda frame: frame.query("kind != 'late_pickup'"), "late pickup is not reported"),
        ("incidents", lambda frame: frame.query("kind != 'long_ride'"), "long ride is not reported"),
        ("incidents", lambda frame: frame.query("kind != 'short_energy'"), "energy short of a promise"),
        ("sessions", lambda frame: frame.assign(deadline_s=frame.start_s), "energy short of a promise"),
    ],
)
def test_a_corrupted_table_is_caught(sound, table, corrupt, finding):
    corrupted = pa.Table.from_pandas(corrupt(sound.table(table)), SCHEMAS[table], preserve_index=False)
    assert any(
        finding in problem for problem in audit(replace(sound, sources=sound.sources | {table: corrupted}))
    )
