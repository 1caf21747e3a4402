"""Turning a plot into the bytes of a picture, with no pyplot and no lasting state."""

import base64
import io
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogFormatter, NullFormatter

from ..core.formatting import printable
from .document import Plot
from .style import SETTINGS, WIDTH

#: A drawing with more detail than this goes into the page as pixels.
_LARGEST_SVG_BYTES = 250_000
_PAGE_DPI = 170
# matplotlib's settings are global, and the dashboard makes reports on several threads.
_LOCK = threading.Lock()


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Show in a notebook, even where pyplot has never been imported."""
        return _save(self, "png", 110)


@contextmanager
def _drawn(plot: Plot) -> Iterator[Figure]:
    with _LOCK, matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        figure = _Figure(figsize=(WIDTH, plot.height), layout="constrained")
        plot.draw(figure)
        _label_log_axes_plainly(figure)
        yield figure


def _label_log_axes_plainly(figure: Figure) -> None:
    """Replace the usual labels of a logarithmic axis, which need mathtext."""
    plain = FuncFormatter(lambda value, _: f"{value:,.10g}")
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_formatter(), LogFormatter):
                axis.set_major_formatter(plain)
            if isinstance(axis.get_minor_formatter(), LogFormatter):
                low, high = sorted(axis.get_view_interval())
                axis.set_minor_formatter(plain if high < 10 * low else NullFormatter())


def _save(figure: Figure, kind: str, dpi: int) -> bytes:
    undated = {"pdf": {"CreationDate": None}}
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi, metadata=undated.get(kind))
    return buffer.getvalue()


def as_figure(plot: Plot) -> Figure:
    with _drawn(plot) as figure:
        # Ticks and their labels take their look when they are first drawn.
        figure.draw_without_rendering()
    return figure


def data_uri(plot: Plot) -> str:
    """Return the plot as the `src` of an image in a page."""
    with _drawn(plot) as figure:
        # A canvas draws the figure once, where `savefig` would draw it twice.
        figure.set_dpi(_PAGE_DPI)
        FigureCanvasSVG(figure).print_svg(svg := io.BytesIO(), metadata={"Date": None})
        kind, data = "svg+xml", printable(svg.getvalue().decode()).encode()
        if len(data) > _LARGEST_SVG_BYTES:
            # The SVG canvas has changed the resolution.
            figure.set_dpi(_PAGE_DPI)
            FigureCanvasAgg(figure).print_png(png := io.BytesIO())
            kind, data = "png", png.getvalue()
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def picture_files(plot: Plot) -> dict[str, bytes]:
    """Return the plot in print quality, by file name. Warns of letters that its font lacks."""
    with _drawn(plot) as figure, warnings.catch_warnings(record=True) as raised:
        warnings.filterwarnings("always", "Glyph .* missing")
        files = {f"{plot.name}.{kind}": _save(figure, kind, 300) for kind in ("png", "pdf")}
    codes = (re.match(r"Glyph (\d+)", str(warning.message)) for warning in raised)
    if letters := dict.fromkeys(chr(int(code[1])) for code in codes if code):
        warnings.warn(
            f"The font of {plot.name} lacks {' '.join(list(letters)[:12])}, which the saved figure "
            "shows as boxes. Write the label in other letters, or print the report from a browser.",
            stacklevel=2,
        )
    return files
