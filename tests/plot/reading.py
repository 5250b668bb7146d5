"""Reading back what a figure shows."""

import io

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from flocking.plot._birds import Birds


def birds_in(figure):
    (birds,) = figure.findobj(Birds)
    return birds


def words_in(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_text()]


def pixels(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[::-1, :, :3]


def svg(figure):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(file := io.StringIO(), format="svg")
    return file.getvalue()


def curves_in(axes):
    """Each curve's x, y and the half-lengths of its finite bars."""
    found = []
    for line, _, bars in (each.lines for each in axes.containers):
        ends = [segment for bar in bars for segment in bar.get_segments() if len(segment) == 2]
        found.append(
            (*(np.asarray(each, float) for each in line.get_data()), [np.ptp(e[:, 1]) / 2 for e in ends])
        )
    return found
