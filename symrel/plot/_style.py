"""One look for every figure, applied to the Axes and never to global settings."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

# Okabe and Ito's colour-blind-safe palette. Line styles differ too, for print.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
INK, GREY = "#222222", "#777777"
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def line_style(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def axes(ax: Axes | None, *, three_d: bool = False) -> Any:
    """The user's Axes, or those of a new figure."""
    if ax is None:
        figure = plt.figure(figsize=(6.4, 5.0 if three_d else 4.2), layout="constrained")
        ax = figure.add_subplot(projection="3d" if three_d else None)
    elif three_d and ax.name != "3d":
        raise ValueError('This figure needs 3-D axes: pass ax=figure.add_subplot(projection="3d").')
    if not three_d:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color=GREY, alpha=0.2, linewidth=0.6)
        ax.set_axisbelow(True)
    return ax


def literal(text: object) -> str:
    """A user's text as a label that matplotlib neither typesets nor hides from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped
