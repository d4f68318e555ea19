"""Exact fastest routes from hub labels, with no all-pairs table."""

from voltcity.world.routing.router import Router

__all__ = ["Router"]
