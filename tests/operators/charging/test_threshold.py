import pytest

from tests.town import run, station


@pytest.mark.parametrize(("rule", "chosen"), [("nearest", ["A", "A"]), ("soonest", ["A", "B"])])
def test_the_second_taxi_avoids_the_queue_unless_told_to_take_the_nearest(rule, chosen):
    operator = {"charging": {"name": "threshold", "station": rule}}
    results = run(
        at=[station("A", 1), station("B", 3)], taxis=[0, 0], fleet={"start_soc": 0.15}, operator=operator
    )
    assert results.sessions.sort_values("vehicle_id").station_id.tolist() == chosen
    assert results.vehicles.end_kwh.tolist() == pytest.approx([45, 45])
