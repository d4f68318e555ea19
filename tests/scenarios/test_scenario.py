import pickle
from datetime import datetime

import pytest

from voltcity import CityModel, InputError, Scenario
from voltcity.scenarios.scenario import parse_settings

CITY = '[city]\nstreets = "coquimbo"\n'


def load(tmp_path, text, *settings, encoding="utf-8"):
    (tmp_path / "town.toml").write_text(text, encoding=encoding)
    return Scenario.load(tmp_path / "town.toml", parse_settings(settings))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[fleet]\nsize = 3", "city.streets is missing"),
        (CITY + "[fleet]\nsise = 3", "fleet.sise is not a known key. Did you mean 'size'"),
        (CITY + "[ridres]\ncount = 3", "Did you mean 'riders'"),
        (CITY + "[time]\nseats = 3", r"belongs in \[fleet\]"),
        (CITY + "[fleet]\nsize = -1", "fleet.size = -1: .* greater than or equal to 0"),
        (CITY + "[fleet]\nsize = true", "fleet.size = True"),
        (CITY + "[fleet]\nstart_soc = 80", "fleet.start_soc.* less than or equal to 1"),
        (CITY + "[fleet]\nbattery_kwh = nan", "fleet.battery_kwh"),
        (CITY + "[riders]\ncount = 99999999999", "riders.count"),
        (CITY + "[time]\nhours = 1e9", "time.hours"),
        (CITY + "[time]\nstart = 2026-03-02T00:00:00Z", "without an offset"),
        (CITY + 'timezone = "Lisbon"', "not a time zone"),
        (CITY + '[riders]\ncount = 3\nfile = "town.toml"', "not both"),
        (CITY + '[riders]\nfile = "gone.csv"', r"riders.file: .*gone\.csv does not exist"),
        (CITY + '[operator]\ndispatch = "insertoin"', "Did you mean 'insertion'"),
        (CITY + '[operator]\ndispatch = "nowhere:Mine"', "cannot load 'nowhere:Mine'"),
        (CITY + '[operator]\ndispatch = "json:JSONDecoder"', "must be a subclass"),
        (CITY + '[operator.charging]\nname = "threshold"\nbelow = 1', "Did you mean 'below_soc'"),
        (CITY + '[operator.charging]\nname = "threshold"\nbelow_soc = 0.95', "must be above below_soc"),
        (CITY + "[fleet\n", r"not valid TOML.*line 3"),
        ('city = "Porto"', "should be a table"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_mend(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"town\.toml: .*{message}"):
        load(tmp_path, text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scenario_saved_by_notepad_reads_the_same(tmp_path, encoding):
    assert load(tmp_path, "# Peñuelas\n" + CITY, encoding=encoding) == load(tmp_path, CITY)


def test_settings_reach_parameters_and_swap_a_count_for_a_file(tmp_path):
    (tmp_path / "rides.csv").touch()
    settings = (
        "operator.charging.below_soc=0.3",
        "riders.file=rides.csv",
        "time.start=2026-05-01",
        "fleet.start_soc=[0.5,1]",
    )
    scenario = load(tmp_path, CITY + "[riders]\ncount = 5", *settings)
    assert scenario.operator.charging == {"name": "threshold", "below_soc": 0.3}
    assert (scenario.riders.count, scenario.input_files()) == (None, {"riders.file": tmp_path / "rides.csv"})
    assert (scenario.time.start, scenario.fleet.start_soc) == (datetime(2026, 5, 1), [0.5, 1])
    assert scenario.changed({"operator.charging.below_soc": 0.1}).operator.charging["below_soc"] == 0.1
    assert scenario.changed({}) == scenario == pickle.loads(pickle.dumps(scenario))


def test_an_unknown_built_in_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'coquimbo'"):
        Scenario.load("coquimba")


def test_an_outage_at_an_unknown_station_is_refused_with_its_id(tmp_path):
    text = CITY + '[stations]\ncount = 2\noutages = [{ station = "S7", start_s = 0, end_s = 9 }]'
    with pytest.raises(InputError, match=r"town\.toml: stations.outages: there is no station 'S7'"):
        CityModel(load(tmp_path, text))
