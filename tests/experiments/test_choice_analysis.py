import math
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import binomtest

from tests.town import grid, need, run, station, trip
from voltcity import load
from voltcity.errors import InputError
from voltcity.experiments import choice_analysis as analysis

SEGMENTS = {
    "name": "segments",
    "thrifty": {"share": 0.5, "cost": -0.6},
    "varied": {"share": 0.5, "name": "mixed"},
}


@cache
def day(west=0.5, east=0.5, seed=0):
    stations = [station("W", 12, 40, price=west), station("E", 17, 40, price=east)]
    return run(grid(), at=stations, seed=seed, drivers={"count": 300, "choice": SEGMENTS})


def test_one_drivers_surplus_and_elasticity_worked_by_hand():
    results = run(at=[station(price=0.5)], needs=[need(0, 20)], drivers={"choice": "logit"})
    utility = 2 + 4.8 - 4 - 0.16
    assert analysis.surplus(results)["surplus"].tolist() == pytest.approx(
        [math.log1p(math.exp(utility)) / 0.4]
    )
    assert analysis.elasticities(results).loc["all", "price"] == pytest.approx(
        -4 / (1 + math.exp(utility)), rel=1e-3
    )


def test_a_rider_with_no_offer_has_no_surplus():
    results = run(taxis=[0], trips=[trip(0, 0, 1), trip(0, 10, 9)], riders={"choice": "logit"})
    declines = 1 - results.offers["probability"].item()
    assert analysis.surplus(results, "riders")["surplus"].tolist() == pytest.approx(
        [-math.log(declines) / 0.4, 0]
    )


def test_the_elasticity_foretells_a_run_with_higher_prices():
    takers = [results.offers["probability"].sum() for results in (day(), day(0.505, 0.505))]
    assert analysis.elasticities(day()).loc["all", "price"] == pytest.approx(
        100 * (takers[1] / takers[0] - 1), rel=0.03
    )


def test_gains_follow_the_rule_of_a_half_and_lie_where_the_price_fell():
    before, after = day(), day(0.49, 0.51)
    table = analysis.gains(before, after)
    old, new = (results.offers.set_index("person").sort_index() for results in (before, after))
    saving = (old["price"] - new["price"]) * old["kwh"] * (old["probability"] + new["probability"]) / 2
    assert table["gain"].tolist() == pytest.approx(saving.tolist(), abs=1e-3)
    assert table["segment"].tolist() == old["segment"].tolist()
    assert table.query("gain > 0.001")["lon"].max() < table.query("gain < -0.001")["lon"].min()
    summary = analysis.gains_by_segment(before, after)
    assert summary["people"].tolist() == [*old.groupby("segment").size(), 300]
    assert summary.loc["all", "winners"] == pytest.approx((saving > 0.005).mean(), abs=0.004)


def test_saved_results_give_the_same_surplus(tmp_path):
    assert analysis.surplus(load(day().save(tmp_path / "run"))).equals(analysis.surplus(day()))


def test_groups_hold_every_offer_with_wilsons_interval():
    results = day(0.3, 0.7)
    table, cheap = analysis.acceptance_by(results, "price"), results.offers.query("price < 0.5")
    interval = binomtest(cheap["accepted"].sum(), len(cheap)).proportion_ci(method="wilson")
    assert table["price"].tolist() == pytest.approx([0.3, 0.7])
    assert table.loc[0, ["low", "high"]].tolist() == pytest.approx(list(interval))
    assert analysis.acceptance_by(results, "kwh", bins=4)["offers"].tolist() == [75] * 4


def test_calibration_tells_a_wrong_model_from_the_right_one():
    def misses(model):
        table = analysis.calibration(day(0.3, 0.7), model=model, bins=3)
        return (abs(table["predicted"] - table["observed"]) > 0.1).sum()

    assert misses(None) == misses(SEGMENTS) == 0
    assert misses({"name": "logit", "cost": -0.1}) >= 1


@pytest.mark.parametrize(("choice", "message"), [("softmax", "offers alone"), ("always", "no surplus")])
def test_a_model_with_no_surplus_says_so(choice, message):
    with pytest.raises(InputError, match=message):
        analysis.surplus(run(at=[station()], needs=[need(0, 20)], drivers={"choice": choice}))


def test_gains_need_the_same_people():
    with pytest.raises(InputError, match="same seed"):
        analysis.gains(day(), day(seed=1))


def test_plots_show_the_tables_on_the_given_axes():
    before, after = day(), day(0.3, 0.7)
    by_price, calibration, bars, places = Figure().subplots(1, 4)
    assert analysis.plot_acceptance_by(after, "price", ax=by_price) is by_price
    assert by_price.lines[0].get_ydata() == pytest.approx(analysis.acceptance_by(after, "price")["predicted"])
    assert analysis.plot_calibration(after, ax=calibration) is calibration
    assert list(calibration.lines[1].get_xdata()) == pytest.approx(
        list(analysis.calibration(after)["predicted"])
    )
    assert analysis.plot_gains(before, after, ax=bars) is bars
    assert bars.patches[-1].get_width() == 100 * analysis.gains_by_segment(before, after)["winners"]["all"]
    cells = analysis.plot_gains_map(before, after, ax=places).collections[-1]
    assert len(cells.get_array()) == 36
    assert np.corrcoef(cells.get_offsets()[:, 0], cells.get_array())[0, 1] < -0.5
