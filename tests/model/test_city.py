import gc
import hashlib
import json
import os
import subprocess
import sys
import weakref
from pathlib import Path

import mesa
import numpy as np
import pytest

import voltcity
from benchmarks import fleetpy_agreement
from tests.results.test_folder import assert_same_tables
from tests.town import grid, run, scenario, town
from voltcity import CityModel
from voltcity.agents import Rider, Taxi
from voltcity.model import History
from voltcity.results.tables import SCHEMAS

BUSY = {
    "riders": {"count": 200, "choice": "logit", "cancel_share": 0.1, "book_ahead_share": 0.2},
    "drivers": {"count": 25, "choice": "logit", "kwh": [3, 9]},
    "visitors": {"count": 8},
    "fleet": {"size": 8, "battery_kwh": 8},
    "stations": {"count": 3, "chargers": 2, "cables": 2, "grid_kw": 80},
    "operator": {"relocation": "demand"},
}


@pytest.mark.parametrize("step_s", [7, 3600])
def test_no_result_depends_on_the_step_or_on_being_watched(step_s):
    model = town(grid(), time={"step_s": step_s}, **BUSY)
    while model.running:
        model.step()
        assert all(0 <= taxi.soc <= 1 and taxi.activity for taxi in model.taxis)
        assert all(np.isfinite(agent.position).all() for agent in model.agents if agent is not model.operator)
    assert_same_tables(model.run(), run(grid(), **BUSY))


def fingerprint():
    results = run(grid(), **BUSY)
    return hashlib.sha256(
        "".join(results.table(name).to_json(double_precision=15) for name in SCHEMAS).encode()
    ).hexdigest()


def test_another_process_with_another_hash_seed_gives_identical_tables():
    program = "from tests.model.test_city import fingerprint; print(fingerprint())"
    printed = subprocess.run(
        [sys.executable, "-c", program],
        env=os.environ | {"PYTHONHASHSEED": "4242"},
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        check=True,
    )
    assert printed.stdout.strip() == fingerprint()


def test_a_seed_or_a_day_changes_the_arrivals_but_a_day_keeps_the_people():
    settings = scenario(grid(), **BUSY)
    first, other, later = (
        CityModel(settings, seed, history=History(day)).inputs.riders.sort_values("person")
        for seed, day in ((1, 0), (2, 0), (1, 1))
    )
    assert first.origin.tolist() == later.origin.tolist() != other.origin.tolist()
    assert first.time_s.tolist() != later.time_s.tolist()


def test_fifty_finished_models_are_freed_and_so_are_finished_agents():
    models, results = [], []
    for seed in range(50):
        model = town(grid(), seed=seed, riders={"count": 5}, fleet={"size": 2})
        results.append(model.run())
        assert not model.agents_by_type[Rider]
        models.append(weakref.ref(model))
    del model
    gc.collect()
    assert not any(model() for model in models)


@pytest.mark.parametrize(
    "missing", ["stations", "fleet", "riders drivers visitors", "stations fleet riders drivers visitors"]
)
def test_a_run_with_something_missing_ends_and_saves_valid_json(tmp_path, missing):
    sections = {name: section for name, section in BUSY.items() if name not in missing}
    folder = run(grid(), **sections).save(tmp_path)
    assert json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)["end_s"] < 8 * 3600
    assert all(voltcity.load(folder).table(name).columns.tolist() == SCHEMAS[name].names for name in SCHEMAS)


@pytest.mark.parametrize("stop_s", [1500, 4000, 6500])
def test_an_interrupted_run_keeps_what_was_simulated(stop_s):
    model, whole = town(grid(), **BUSY), run(grid(), **BUSY).rides
    results = model.run(lambda now_s: now_s >= stop_s and model.interrupt())
    assert (results.summary["partial"], results.summary["audit"]["problems"]) == (True, [])
    assert "unfinished" in set(results.rides.outcome)
    served = results.rides.query("outcome == 'served'")
    assert (
        served.dropoff_s.tolist()
        == whole.query(f"dropoff_s <= {results.summary['end_s']}").dropoff_s.tolist()
    )


def test_mesas_tools_work_on_the_model():
    model = town(grid(), **BUSY)
    collector = mesa.DataCollector({"now": "now"}, agenttype_reporters={Taxi: {"soc": "soc"}})
    for _ in range(30):
        model.step()
        collector.collect(model)
    assert collector.get_model_vars_dataframe().now.tolist() == list(range(60, 1860, 60))
    assert collector.get_agenttype_vars_dataframe(Taxi).soc.tail(8).tolist() == model.taxis.get("soc")
    assert 0 < len(model.taxis.select(lambda taxi: taxi.activity == "serving")) <= 8
    assert len(set(model.agents.get("unique_id"))) == len(model.agents)


@pytest.mark.usefixtures("real_data")
@pytest.mark.parametrize(
    ("seats", "served", "wait_s", "empty"), [(4, 0.987, 121, 0.150), (1, 0.982, 119, 0.168)]
)
def test_service_agrees_with_fleetpys_full_search_once_its_habits_are_added(seats, served, wait_s, empty):
    plain, alike = (fleetpy_agreement.simulate(seats, 0, like_fleetpy) for like_fleetpy in (False, True))
    direct = plain.rides.direct_s.mean(), plain.rides.direct_km.mean()
    assert (len(plain.rides), *direct) == pytest.approx((3000, 270.124, 2.6933), abs=5e-4)
    for figures in (plain.figures, alike.figures):
        assert (figures["rides.served_share"], figures["fleet.empty_share"]) == pytest.approx(
            (served, empty), abs=0.01
        )
        assert figures["audit.ok"]
    assert alike.figures["rides.mean_wait_s"] == pytest.approx(wait_s, abs=6)
    # The stale values bite only where a taxi can take a second ride within the step, so mainly with pooling.
    assert (plain.figures["rides.mean_wait_s"] == pytest.approx(wait_s, abs=6)) == (seats == 1)
    assert plain.figures["rides.mean_wait_s"] < wait_s + 6


@pytest.mark.parametrize("name", ["porto_alegre.osm.pbf", "campo-grande.osm.gz", "Delft.graphml"])
def test_real_maps_run_from_a_few_lines(real_data, tmp_path, name):
    lines = [
        "time.hours = 2",
        "riders.count = 300",
        "fleet.size = 80",
        "stations.count = 4",
        "drivers.count = 20",
    ]
    (tmp_path / "city.toml").write_text(
        "\n".join([f"city.streets = '{real_data / 'streets' / name}'", *lines])
    )
    figures = CityModel(voltcity.Scenario.load(tmp_path / "city.toml")).run().figures
    assert figures["audit.ok"]
    assert figures["rides.served"] > 100
    assert figures["charging.kwh"] > 100
