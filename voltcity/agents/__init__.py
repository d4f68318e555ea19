"""The Mesa agents."""

from voltcity.agents.driver import Driver
from voltcity.agents.operator import Operator
from voltcity.agents.rider import Rider
from voltcity.agents.station import Station
from voltcity.agents.taxi import Taxi
from voltcity.agents.visitor import Visitor

__all__ = ["Driver", "Operator", "Rider", "Station", "Taxi", "Visitor"]
