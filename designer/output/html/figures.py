"""One look for every plot, and its bytes: the same each time, with no window and no pyplot."""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

from designer.support import units


@contextmanager
def _without_log() -> Iterator[None]:
    """With a read-only home, Matplotlib moves its cache and says so at length."""
    logger = logging.getLogger("matplotlib")
    before = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(before)


with _without_log():
    import matplotlib.style
    from matplotlib import ticker
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text

# Okabe and Ito's colours, which stay apart for the colour-blind; purple and brown replace yellow.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#5d3a9b", "#7f5539")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")

_STYLE: dict[str, Any] = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "grid.color": "#e4e4e4",
    "savefig.dpi": 120,
    "svg.fonttype": "none",
    "svg.hashsalt": "designer",
    "text.parse_math": False,
}
_UNDATED: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Creator": None, "Date": None, "Format": None, "Type": None},
    "pdf": {"Creator": None, "Producer": None, "CreationDate": None},
}
_NOT_IN_XML = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def new_axes() -> Axes:
    with matplotlib.style.context(["default", _STYLE]):
        axes = Figure(figsize=(6.8, 4.6), layout="constrained").add_subplot()
    axes.set_prop_cycle(color=COLOURS)
    return axes


def figure_of(axes: Axes) -> Figure:
    """The figure of axes from `new_axes`, which has no subfigures."""
    assert isinstance(axes.figure, Figure)
    return axes.figure


def image_bytes(axes: Axes, format: str) -> bytes:
    """The figure as png, svg or pdf. All text is drawn as it stands: a $ starts no formula."""
    figure, image = figure_of(axes), io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings(), _without_log():
        # A missing glyph or a crowded layout still gives a plot worth having.
        warnings.simplefilter("ignore")
        for text in figure.findobj(Text):
            text.set(text=_NOT_IN_XML.sub(" ", text.get_text()), parse_math=False, usetex=False)
        figure.savefig(image, format=format, metadata=_UNDATED[format])
    return image.getvalue()


def log_scale(axes: Axes, which: Literal["x", "y"]) -> None:
    """Call it after plotting. Matplotlib's own labels for such an axis are formulas."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    if high < 4 * low:
        axis.set_major_locator(ticker.MaxNLocator(6))
    elif high < 200 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    plain = low >= 1e-3 and high <= 1e4
    axis.set_major_formatter(lambda x, _: f"{x:g}" if plain else units.scientific(x, 3))
    axis.set_minor_locator(ticker.NullLocator())


def percent_labels(axes: Axes, which: Literal["x", "y"]) -> None:
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter(lambda x, _: f"{x * 100:.4g}%")


def legend_below(axes: Axes, columns: int = 2) -> None:
    """Under the plot, where it hides no data."""
    lines = [line for line in axes.lines if not str(line.get_label()).startswith("_child")]
    labels = [str(line.get_label()) for line in lines]
    if lines:
        axes.figure.legend(lines, labels, loc="outside lower center", ncols=columns, frameon=False)
