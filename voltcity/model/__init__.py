"""The Mesa model, and the forecasts that it makes by running itself on other draws."""

from voltcity.model.city import CityModel, History

__all__ = ["CityModel", "History"]
