"""Charging and relocation planned at three levels: the day, the zones and the vehicles."""

from voltcity.operators.charging.hierarchical.mechanism import Hierarchical

__all__ = ["Hierarchical"]
