"""Plots, the report with its replay, animations, exports and the live dashboard."""

from importlib import import_module
from typing import Any

# Imported on first use: the report does not need matplotlib, and nothing but the dashboard needs Solara.
_HOMES = {
    "plot_acceptance": "plots",
    "plot_charge": "plots",
    "plot_fleet": "plots",
    "plot_load": "plots",
    "plot_moment": "maps",
    "plot_service": "plots",
    "plot_streets": "maps",
    "plot_traffic": "maps",
    "plot_waits": "plots",
    "write_animation": "animation",
    "write_export": "export",
    "write_overview": "overview",
    "write_report": "report",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'voltcity.viz' has no attribute {name!r}")
    return getattr(import_module(f"voltcity.viz.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
