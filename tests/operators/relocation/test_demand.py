import numpy as np

from tests.town import run, street, trip
from voltcity.operators.relocation.demand import apportion


def test_shares_add_up_even_when_each_rounds_to_nothing():
    assert apportion(3, np.array([1, 1, 1, 1, 2, 1, 1, 2, 1, 2])).tolist() == [0, 0, 0, 0, 1, 0, 0, 1, 0, 1]


def test_three_taxis_and_ten_zones_still_move():
    trips = [trip(node, node, 9) for node in range(4, 10)]
    results = run(
        street(10), taxis=[0, 0, 0], trips=trips, city={"zones": 10}, operator={"relocation": "demand"}
    )
    assert sorted(results.legs.query("purpose == 'relocate'").to_node) == [4, 5, 6]


def test_nobody_moves_without_demand():
    assert run(taxis=[0, 0, 0], operator={"relocation": "demand"}).legs.empty
