"""Pre-day scheduling (Dandl, Fehn, Bogenberger and Busch): plan the fleet's charging a day ahead."""

from voltcity.operators.charging.pre_day.mechanism import PreDay

__all__ = ["PreDay"]
