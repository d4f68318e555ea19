import numpy as np
import pytest

from voltcity.operators.charging.hierarchical.fuller_taxis import emphasis, group_of

# The paper's example: half the taxis can do one more trip, and half can do two.
SOC, WORK_LEFT = np.repeat([0.1, 0.2], 10), np.repeat([1.0, 2.0], 10)


def low_and_high(wanted, returning=(0, 0), soc=SOC, work_left=WORK_LEFT):
    return emphasis(soc, work_left, np.cumsum(wanted), np.array(returning))[group_of(np.array([0.1, 0.2]))]


def test_fuller_taxis_are_stressed_before_a_peak():
    # They must do 20 of the 30 trips, and are half of the taxis.
    assert low_and_high([10, 20]) == pytest.approx([1, (20 / 30) / (1 / 2)])


def test_nobody_is_stressed_when_charge_is_ample():
    assert low_and_high([5, 5]).tolist() == [1, 1]
    assert low_and_high([10, 20], returning=[0, 20]).tolist() == [1, 1]


def test_nobody_is_stressed_when_all_are_alike():
    assert low_and_high([10, 20], soc=np.full(20, 0.2), work_left=np.full(20, 1.5)).tolist() == [1, 1]


def test_work_beyond_the_fleet_adds_no_stress():
    assert low_and_high([10, 2000]) == pytest.approx(low_and_high([10, 20]))


def test_no_demand_and_flat_fleets_give_no_nan():
    assert low_and_high([0, 0]).tolist() == [1, 1]
    assert low_and_high([5, 5], work_left=np.zeros(20)).tolist() == [1, 1]
