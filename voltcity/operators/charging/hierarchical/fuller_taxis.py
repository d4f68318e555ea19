"""How much it matters to give work to fuller taxis (the metric of the paper's algorithm R)."""

import numpy as np

from voltcity.world.arrays import Floats, Ints

GROUPS = 20
"""Group `x` is the taxis with a charge of at least `x / GROUPS`."""


def group_of(soc: Floats) -> Ints:
    return np.clip((soc * GROUPS + 1e-9).astype(int), 0, GROUPS - 1)


def emphasis(soc: Floats, work_left: Floats, wanted: Floats, returning: Floats) -> Floats:
    """By group: its share of the work that must be done, over its share of the taxis; at least 1.

    Work is counted in slots of one taxi. `work_left` is what each taxi's charge allows. `wanted` is the work
    on offer, and `returning` what taxis that come out of charge can do, by the end of each slot ahead.
    """
    soc, work_left = soc[work_left > 0], work_left[work_left > 0]
    slots = np.arange(1, len(wanted) + 1)
    member = group_of(soc) >= np.arange(GROUPS)[:, None]
    can_do = member @ np.minimum(work_left[:, None], slots)
    # Work that nobody can do is no reason to prefer anybody.
    spare = np.maximum(can_do[0] + returning - wanted, 0)
    load = ((can_do - spare) / slots).max(axis=1, initial=0) / np.maximum(member.sum(axis=1), 1)
    if load[0] <= 0:
        return np.ones(GROUPS)
    return np.maximum.accumulate(np.maximum(load / load[0], 1))
