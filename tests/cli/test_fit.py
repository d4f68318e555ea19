import math

import pytest

from tests.town import grid, run, scenario
from voltcity.cli import main

SURVEY = "task,alternative,chosen,price\n" + "".join(
    f"{task},go,{taken},{price}\n"
    for task, (price, taken) in enumerate([(1, 1), (1, 1), (1, 1), (1, 0), (2, 1), (2, 0), (2, 0)])
)
FIT = ["survey.csv", "--term", "price", "--outside", "stay"]


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "survey.csv").write_text(SURVEY)

    def call(*arguments):
        with pytest.raises(SystemExit) as end:
            main(["fit", *arguments])
        return end.value.code, *capsys.readouterr()

    return call


def test_it_prints_the_fit_and_writes_a_fragment_that_a_scenario_takes(fit):
    code, out, _ = fit(*FIT, "--out", "fitted.toml")
    assert code == 0
    log_likelihood = 3 * math.log(3 / 4) + math.log(1 / 4) + math.log(1 / 3) + 2 * math.log(2 / 3)
    for figure in f"{math.log(1 / 6):.6f}", f"{log_likelihood:.3f}", f"{math.log(18) / math.log(6):.6f}":
        assert figure in out
    choice = scenario().changed({"drivers.choice": "fitted.toml"}).drivers.choice
    assert (choice["price"], choice["cost"]) == pytest.approx((math.log(1 / 6), 0), abs=1e-5)


def test_it_replaces_its_own_fragment_and_nothing_else(fit, tmp_path):
    assert [fit(*FIT, "--out", "fitted.toml")[0] for _ in range(2)] == [0, 0]
    own = tmp_path / "fitted.toml"
    own.write_text(own.read_text() + '[city]\nstreets = "coquimbo"\n')
    for name in "fitted.toml", "survey.csv":
        before = (tmp_path / name).read_text()
        assert fit(*FIT, "--out", name)[0] == 2
        assert (tmp_path / name).read_text() == before


def test_a_runs_fit_names_what_it_leaves_out_and_warns_of_tailored_offers(fit, tmp_path):
    drivers = {"count": 200, "choice": "mixed"}
    sections = {"stations": {"count": 4, "chargers": 9}, "operator": {"recommendation": "myopic"}}
    run(grid(), drivers=drivers, **sections).save(tmp_path / "run")
    code, out, err = fit("run")
    assert code == 0
    assert "'walk_min' cannot be identified" in out
    assert "biases the estimates" in err
    code, _, err = fit("run", "--term", "walk_min")
    assert code == 2
    assert "run: 'walk_min' cannot be identified" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nothing.csv", "--term", "price"], "nothing.csv: no such file"),
        (["survey.csv"], "name at least one term"),
        ([*FIT, "--term", "price"], "given twice"),
        ([*FIT, "--term", "a == 1"], "NAME=VALUE"),
        ([*FIT, "--money", "prise"], "Did you mean 'price'"),
        ([*FIT, "--wide", "a,b", "--task", "task"], "long table"),
        (
            ["survey.csv", "--term", "fee=price", "--outside", "stay", "--out", "x.toml"],
            "Name the terms from",
        ),
        ([".", "--outside", "4"], "not a run"),
        (["survey.csv", "survey.csv"], "not a folder"),
    ],
)
def test_bad_input_exits_with_2_and_the_mend(fit, arguments, message):
    code, _, err = fit(*arguments)
    assert code == 2
    assert message in err
