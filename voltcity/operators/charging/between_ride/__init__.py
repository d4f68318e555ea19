"""Charge and place each taxi between its rides, at posted prices (Tucker, Turan and Alizadeh)."""

from voltcity.operators.charging.between_ride.mechanism import BetweenRide

__all__ = ["BetweenRide"]
