"""What the day planner is asked, and what it answers."""

from dataclasses import dataclass

import numpy as np

from voltcity.world.arrays import Floats, Ints

IDLE, SERVE, CHARGE = 0, 1, 2
"""What a taxi does in a slot. `CHARGE + kind` is charging on that kind of charger."""


@dataclass(frozen=True, eq=False)
class DayProblem:
    """A fleet reduced to its batteries. Charge is a share of one battery, and rates are per slot.

    The paper's symbols: D `active_wanted`, B `ready_wanted`, e `use`, N `chargers`, r¹ `rate`,
    r²/r¹ `taper`, p `price`, α `visit_cost`, β `reward`, γ `shortage_cost`, M `max_visits`, L₀ `start_soc`.
    """

    active_wanted: Ints
    """By slot: the most taxis that can find work."""
    ready_wanted: Ints
    """By slot: how many should be at work, or idle with at least `ready_soc`."""
    use: Floats
    """By slot: the charge that a working taxi uses."""
    chargers: Ints
    """By kind and slot."""
    rate: Floats
    """By kind: the charge gained below `knee_soc`."""
    taper: Floats
    """By kind: the share of `rate` that is left above `knee_soc`."""
    price: Floats
    """By kind and slot: the cost of one battery's worth of charge."""
    visit_cost: Floats
    """By kind."""
    reward: float
    """For one taxi at work for one slot."""
    shortage_cost: float
    """For each taxi short of `ready_wanted`, in each slot."""
    max_visits: int
    start_soc: Floats
    """By taxi."""
    start_kind: Ints
    """By taxi: the kind of charger that it is on, or -1."""
    knee_soc: float = 0.8
    ready_soc: float = 0.2
    floor_soc: float = 0.0
    """Work may not take a battery below this."""

    @property
    def slots(self) -> int:
        return len(self.active_wanted)

    @property
    def kinds(self) -> int:
        return len(self.rate)


@dataclass(frozen=True, eq=False)
class DayPlan:
    """A few schedules, and how many taxis follow each."""

    taxis: Ints
    actions: Ints
    """By schedule and slot."""
    soc: Floats
    """By schedule and edge of a slot."""
    start_kind: Ints
    cost: float
    bound: float
    """No plan on the planner's grid of charge costs less."""

    @property
    def gap(self) -> float:
        excess = self.cost - self.bound
        return excess / max(abs(self.cost), abs(self.bound)) if excess > 1e-9 else 0.0

    def doing(self, action: int) -> Ints:
        """By slot: the taxis that take this action."""
        return self.taxis @ (self.actions == action)

    def starting(self, kind: int) -> Ints:
        """By slot: the taxis that begin a visit to this kind of charger."""
        return self.taxis @ self._begins(kind)

    def start_soc(self, kind: int) -> Floats:
        """By slot: the mean charge of the taxis that begin a visit."""
        return self._mean(self._begins(kind), self.soc[:, :-1])

    def stop_soc(self, kind: int) -> Floats:
        """By slot: the mean charge with which the taxis that begin a visit will end it."""
        plugged, final = self.actions == CHARGE + kind, self.soc[:, 1:].copy()
        for slot in range(plugged.shape[1] - 2, -1, -1):
            final[:, slot] = np.where(plugged[:, slot + 1], final[:, slot + 1], final[:, slot])
        return self._mean(self._begins(kind), final)

    def _begins(self, kind: int) -> Ints:
        plugged = self.actions == CHARGE + kind
        return plugged & ~np.column_stack([self.start_kind == kind, plugged[:, :-1]])

    def _mean(self, chosen: Ints, soc: Floats) -> Floats:
        """Slots in which nobody is chosen are interpolated. All are NaN if nobody ever is."""
        count = self.taxis @ chosen
        known = np.flatnonzero(count)
        if not len(known):
            return np.full(len(count), np.nan)
        return np.interp(np.arange(len(count)), known, (self.taxis @ (chosen * soc))[known] / count[known])
