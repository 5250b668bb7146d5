import dataclasses
from pathlib import Path

import numpy as np
import pytest

from flocking.plot._fit import fit_figure
from flocking.study import open_fit


@pytest.mark.parametrize("ends", [(0, 0), (0.09, 0.11), (0.21, 0.99), (0.21, 1.1), (0.013, 0.8), (1e-6, 3)])
def test_the_loss_axis_has_two_numbers_or_more(ends):
    fit = open_fit(Path(__file__).parents[1] / "data" / "fit_format_1")
    history = fit.history.assign(loss=np.linspace(*ends, len(fit.history)))
    axes = fit_figure(dataclasses.replace(fit, history=history)).axes[0]
    low, high = axes.get_ylim()
    labels = [x.get_text() for x in axes.get_yticklabels() if low <= x.get_position()[1] <= high]
    assert len(set(labels) - {""}) >= 2
