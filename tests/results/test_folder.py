import errno
import gc
import json
import shutil

import pytest
from pandas.testing import assert_frame_equal

import voltcity
from tests.town import grid, run
from voltcity import CityModel, InputError, Scenario
from voltcity.results import recorder
from voltcity.results.audit import audit
from voltcity.results.tables import SCHEMAS


def busy(seed=3):
    return run(
        grid(),
        seed=seed,
        riders={"count": 80},
        drivers={"count": 9},
        fleet={"size": 4},
        stations={"count": 2},
    )


def assert_same_tables(first, second):
    for table in SCHEMAS:
        assert_frame_equal(first.table(table), second.table(table), check_exact=True)


def test_a_folder_opens_whole_and_its_scenario_runs_the_same_again(tmp_path):
    results = busy()
    loaded = voltcity.load(results.save(tmp_path / "out"))
    assert (loaded.summary, loaded.scenario) == (results.summary, results.scenario)
    assert_same_tables(loaded, results)
    assert audit(loaded) == []
    assert_same_tables(CityModel(Scenario.load(tmp_path / "out" / "scenario.toml")).run(), results)


def test_tables_that_went_to_disk_during_the_run_are_the_same(tmp_path, monkeypatch):
    in_memory = busy()
    monkeypatch.setattr(recorder, "ROWS_IN_MEMORY", 7)
    spooled = busy()
    file = spooled.sources["legs"]
    assert_same_tables(voltcity.load(spooled.save(tmp_path)), in_memory)
    del spooled
    gc.collect()
    assert not file.parent.exists()


@pytest.mark.parametrize("name", ["thesis.txt", "summary.json"])
def test_somebody_elses_folder_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text('{"format": 1}')
    with pytest.raises(InputError, match="holds no Voltcity results"):
        busy().save(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ['{"format": 1}']


def test_saving_over_results_keeps_the_users_files_and_drops_stale_pictures(tmp_path):
    earlier = voltcity.load(busy(1).save(tmp_path))
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "report.html").write_text("of the earlier run")
    assert voltcity.load(busy(2).save(tmp_path)).summary["seed"] == 2
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert not (tmp_path / "report.html").exists()
    assert_same_tables(earlier, busy(1))


def test_an_export_of_the_earlier_run_is_kept_with_a_warning(tmp_path, caplog):
    (busy(1).save(tmp_path) / "export").mkdir()
    busy(2).save(tmp_path)
    assert (tmp_path / "export").exists()
    assert "export is of the earlier run" in caplog.text


def full_disk(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_full_disk_leaves_no_folder_and_keeps_earlier_results(tmp_path):
    busy(1).save(tmp_path / "old")
    for name in ("new", "old"):
        with pytest.raises(InputError, match="No space left"):
            busy(2).save(tmp_path / name, full_disk)
    assert [path.name for path in tmp_path.iterdir()] == ["old"]
    assert voltcity.load(tmp_path / "old").summary["seed"] == 1


def test_a_save_that_dies_among_the_files_does_not_load_and_can_be_repeated(tmp_path, monkeypatch):
    busy(1).save(tmp_path)
    move = shutil.move
    with monkeypatch.context() as patch:
        patch.setattr(
            shutil,
            "move",
            lambda source, target: (full_disk if target.name == "rides.parquet" else move)(source, target),
        )
        with pytest.raises(InputError):
            busy(2).save(tmp_path)
    with pytest.raises(InputError, match="cut short"):
        voltcity.load(tmp_path)
    assert voltcity.load(busy(2).save(tmp_path)).summary["seed"] == 2


def test_a_damaged_or_newer_folder_gets_a_message(tmp_path):
    busy().save(tmp_path)
    (tmp_path / "legs.parquet").write_bytes(b"PAR1")
    with pytest.raises(InputError, match=r"legs\.parquet: missing or damaged"):
        voltcity.load(tmp_path)
    summary = tmp_path / "summary.json"
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"format": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        voltcity.load(tmp_path)
