"""What the matplotlib pictures share."""

from typing import Any, cast

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from voltcity.viz.palette import DARK, LIGHT


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained").add_subplot()


def is_dark(ax: Axes) -> bool:
    return sum(to_rgb(cast(Any, ax.get_facecolor()))) < 1.5


def colours_for(ax: Axes) -> dict[str, str]:
    """The palette that stands out against the axes' own background."""
    return DARK if is_dark(ax) else LIGHT


def dark_figure(width_px: int, height_px: int, dpi: int = 100) -> Figure:
    """A figure that pyplot does not know of, so that it needs no screen and is freed like any object."""
    figure = Figure(figsize=(width_px / dpi, height_px / dpi), dpi=dpi, facecolor=DARK["page"])
    FigureCanvasAgg(figure)
    return figure
