"""Make the matplotlib axes of a picture. The colours that several pictures share are here too."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE = "#1f6fb2"
INK = "#1a1a1a"


def axes_for(ax: "Axes | None", width: float, height: float) -> Any:
    """Return the user's axes or, for ``None``, those of a new figure of this size in inches.

    Either way, the top and right sides of their frame are hidden.
    """
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("pictures need matplotlib: install qiskit-nnc with its plot extra") from error
        _, ax = pyplot.subplots(figsize=(width, height), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax
