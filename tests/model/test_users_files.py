"""Whole runs on files that users bring."""

import io

import pandas as pd
import pytest

from voltcity import CityModel, Scenario
from voltcity.scenarios.inspection import inspect_table
from voltcity.scenarios.readers.streets import read_streets

FILES = {
    "stations": "id,lat,lon,chargers,kw\nPeñuelas,-29.953,-71.301,2,7.4\nCafé,-29.905,-71.251,1,50\n",
    "drivers": "time,lat,lon,kwh\n2026-03-02 08:00,-29.951,-71.302,12.5\n2026-03-02 08:20,-29.91,-71.25,8\n",
    "riders": (
        "time,origin_lat,origin_lon,destination_lat,destination_lon\n"
        "2026-03-02 08:05:00,-29.953,-71.301,-29.905,-71.251\n"
        "2026-03-02 09:00:30,-29.906,-71.252,-29.951,-71.302\n"
    ),
    "prices": "time,price_per_mwh\n2026-03-02 00:00:00,85.5\n2026-03-02 08:30:00,-12.25\n",
}


def as_workbook(text):
    frame = pd.read_csv(io.StringIO(text))
    if "time" in frame:
        frame["time"] = pd.to_datetime(frame["time"])
    frame.to_excel(saved := io.BytesIO(), index=False)
    return saved.getvalue()


FORMS = {
    "UTF-16": lambda text: text.encode("utf-16"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "Windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "title row": lambda text: f"Export of 2 March, final\n{text}".encode(),
    "xlsx": as_workbook,
}


@pytest.fixture(scope="module")
def run_saved_as(tmp_path_factory):
    streets = read_streets("coquimbo")

    def run(save):
        folder = tmp_path_factory.mktemp("files")
        for name, text in FILES.items():
            (folder / name).write_bytes(save(text))
        sections = {name: {"file": name} for name in FILES}
        sections["drivers"] |= {"choice": "always"}
        sections["riders"] |= {"choice": "always", "max_wait_s": 3600}
        sections |= {"city": {"streets": streets, "zones": 4}, "fleet": {"size": 2}}
        return CityModel(Scenario.from_dict(sections, folder=folder), rng=1).run()

    return run


@pytest.fixture(scope="module")
def reference(run_saved_as):
    results = run_saved_as(str.encode)
    assert results.summary["rides"]["served"] == 2
    assert results.summary["charging"]["kwh"] == pytest.approx(20.5)
    return results


@pytest.mark.parametrize("form", FORMS)
def test_the_same_files_saved_another_way_give_the_same_run(run_saved_as, reference, form):
    results = run_saved_as(FORMS[form])
    for table in ("rides", "sessions", "power", "offers", "stations"):
        pd.testing.assert_frame_equal(getattr(results, table), getattr(reference, table))
    assert results.summary["grid"] == reference.summary["grid"]


def test_a_manhattan_afternoon_on_real_trips_and_stations(real_data):
    trips = "trips/tlc_yellow_2015-01-15_kepler.csv"
    sections = {
        "city": {"streets": "streets/manhattan_network.json"},
        "time": {"start": "2015-01-15T13:00:00", "hours": 4},
        "stations": {"file": "stations/afdc_alt_fuel_stations_NY.csv"},
        "riders": {"file": trips, "scale": 0.25},
        "fleet": {"size": 300, "start_soc": [0.25, 0.8]},
    }
    summary = CityModel(Scenario.from_dict(sections, folder=real_data), rng=1).run().summary
    assert summary["audit"]["ok"]
    assert summary["rides"]["requested"] == round(18821 / 4)
    assert summary["rides"]["served"] > 0
    assert summary["charging"]["kwh"] > 0
    read = summary["inputs"]
    assert read["riders"]["rows"] == inspect_table("trips", real_data / trips, {})["kept"]
    # 16,521 trips have both ends in the borough, and 437 stations are in it. Its shores add a few.
    assert read["riders"]["off_map"] < (18821 - 16521) / 4
    assert 430 <= read["stations"]["stations"] <= 560
