import re
import shlex
import shutil
from pathlib import Path

import pytest

from voltcity import Scenario
from voltcity.cli import main

PAGE = (Path(__file__).parents[2] / "docs" / "choice-tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(autouse=True)
def in_a_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")


def test_the_stand_in_survey_gives_back_its_tastes_by_command_and_in_python():
    names = {}
    for block in blocks("python")[:2]:
        exec(block, names)
    table = names["fit"].table()
    assert (abs(table["estimate"] - [3, -5.5, -0.1 / 60, 1, -0.05]) < 3 * table["se"]).all()
    with pytest.raises(SystemExit, match="0"):
        main(shlex.split(blocks("sh")[0].replace("\\\n", ""))[1:])
    assert Scenario.load(settings={"drivers.choice": "fitted.toml"}).drivers.choice == names["fitted"]


def test_the_gothenburg_survey_changes_the_city_as_the_page_says(real_data, capsys):
    shutil.copy(real_data / "choice" / "gothenburg_ev_charging_dce.csv", "survey.csv")
    names = {}
    for block in blocks("python")[1:]:
        exec(block, names)
    printed = capsys.readouterr().out
    assert [block for block in blocks("text") if block not in printed] == []
    accepted = {case: results.summary["drivers"]["accepted"] for case, results in names["runs"].items()}
    assert accepted["fitted", 0.6] < accepted["fitted", 0.4] != accepted["default", 0.4]
