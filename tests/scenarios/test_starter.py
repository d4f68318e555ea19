import pandas as pd
import pytest

from tests.scenarios.maps import grid, osm_text
from voltcity import CityModel, Scenario
from voltcity.cli import main

CHARGER = {"amenity": "charging_station"}


def new(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["new", *map(str, arguments)])
    return stop.value.code


def town_file(folder, side=5, extra_nodes=(), name="town.osm"):
    nodes, ways = grid(side)
    (folder / name).write_text(osm_text(nodes | dict(enumerate(extra_nodes, 10_000)), ways), encoding="utf-8")
    return folder / name


def test_the_scenario_runs_as_it_is_even_after_the_folder_has_moved(tmp_path):
    file = town_file(tmp_path, name="São {João}'s.osm")
    assert new(tmp_path / "city", "--streets", file) == 0
    file.unlink()
    scenario = Scenario.load((tmp_path / "city").rename(tmp_path / "moved") / "scenario.toml")
    assert scenario.city.timezone == "Europe/Lisbon"
    summary = CityModel(scenario).run().summary
    assert summary["audit"]["ok"]
    assert summary["rides"]["served_share"] > 0.6
    assert summary["drivers"]["charged"] > 0


def test_demand_and_fleet_grow_with_the_map(tmp_path):
    new(tmp_path / "city", "--streets", town_file(tmp_path, side=20))
    scenario = Scenario.load(tmp_path / "city")
    # 760 blocks of 200 m, in both directions, are 304 km.
    assert (scenario.riders.count, scenario.fleet.size, scenario.drivers.count) == (1200, 30, 120)


def test_stations_come_from_the_maps_tags_and_stand_ins_are_named(tmp_path, capsys):
    sockets = {"socket:type2:output": "22 kW", "socket:type2_combo:output": "50;150kW"}
    places = [
        (0, 10, CHARGER | sockets | {"capacity": "6", "name": "=Praça, Norte"}),
        (200, 10, CHARGER | {"charging_station:output": "3700 W", "capacity": "yes"}),
        (400, 10, CHARGER),
        (0, 20, CHARGER | {"access": "private"}),
        (0, 30, CHARGER | {"bicycle": "yes"}),
        (9000, 0, CHARGER),
    ]
    new(tmp_path / "city", "--streets", town_file(tmp_path, extra_nodes=places))
    stations = CityModel(Scenario.load(tmp_path / "city")).inputs.stations
    assert stations[["chargers", "kw"]].to_numpy().tolist() == [[6, 150], [2, 3.7], [2, 22]]
    assert pd.read_csv(tmp_path / "city" / "stations.csv")["name"][0] == "Praça, Norte"
    said = capsys.readouterr().out
    for remark in ("2 on the map with no capacity", "2 on the map private", "1 on the map over 500 m"):
        assert remark in said


def test_nothing_of_the_users_is_overwritten(tmp_path, capsys):
    file = town_file(tmp_path, extra_nodes=[(0, 10, CHARGER)])
    (tmp_path / "stations.csv").write_text("mine")
    assert new(tmp_path, "--streets", file) == 2
    assert "stations.csv is there already" in capsys.readouterr().err
    (tmp_path / "stations.csv").rename(tmp_path / "mine.csv")
    assert new(tmp_path, "--streets", file) == 0
    assert new(tmp_path, "--streets", "coquimbo") == 2
    assert Scenario.load(tmp_path).city.streets == file


@pytest.mark.parametrize("options", [[], ["--streets", "a", "--place", "b"], ["--streets", "missing.osm"]])
def test_bad_options_leave_no_folder(tmp_path, options):
    assert new(tmp_path / "city", *options) == 2
    assert not (tmp_path / "city").exists()
