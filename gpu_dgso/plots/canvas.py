"""What all plots share: their axes, their text, and saving them."""

import warnings
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpu_dgso.writing.outputs import writing

_DPI = 150


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """The given axes, or those of a new pyplot figure, which a notebook then shows."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout="constrained")[1]


def offscreen(size: tuple[float, float]) -> Figure:
    """A figure for a file: it opens no window and leaves pyplot's state alone."""
    return Figure(figsize=size, layout="constrained")


def literal(text: str, longest: int = 60) -> str:
    """A name as Matplotlib must be given it, to draw it as it is and on one line."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text)
    return (shown if len(shown) <= longest else shown[: longest - 1] + "…").replace("$", r"\$")


def tidy(ax: Axes, **labels: Any) -> None:
    """Label the axes, and keep the frame and grid quiet."""
    ax.set(**labels)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    ax.set_axisbelow(True)


def save(figure: Figure, path: Path) -> None:
    """Write the format that the suffix names."""
    with writing(path) as file, warnings.catch_warnings():
        # One warning per letter would bury the result; the manual says how to set a font.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=_DPI)
