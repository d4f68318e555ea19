"""What people accepted in a run, how they would respond to a change, and who gains from one."""

from voltcity.experiments.choice_analysis.acceptance import acceptance_by, calibration
from voltcity.experiments.choice_analysis.plots import (
    plot_acceptance_by,
    plot_calibration,
    plot_gains,
    plot_gains_map,
)
from voltcity.experiments.choice_analysis.welfare import elasticities, gains, gains_by_segment, surplus

__all__ = [
    "acceptance_by",
    "calibration",
    "elasticities",
    "gains",
    "gains_by_segment",
    "plot_acceptance_by",
    "plot_calibration",
    "plot_gains",
    "plot_gains_map",
    "surplus",
]
