"""Sums over sliding windows, against the same sums written out."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from designer.loss.importance import tilted
from designer.loss.observed import most_erasures


@pytest.mark.parametrize("loss", [0.02, 0.6])
def test_a_tilted_windows_ratio_is_the_mean_over_its_places(loss):
    erased = np.random.default_rng(0).random((3, 70, 9)) < loss
    rows = [(hop, width, t, t * 2) for hop in (0, 2, -1) for width in (1, 5, 23) for t in (0.1, 1)]
    found = np.zeros((len(rows), 9))
    tilted.ratios(tilted.Windows(*map(np.array, zip(*rows, strict=True))), erased, found)
    for (hop, width, tilt, log_scale), ratios in zip(rows, found, strict=True):
        line = erased.sum(axis=0) if hop < 0 else erased[hop]
        counts = sliding_window_view(line, width, axis=0).sum(axis=-1)[:: max(1, width // 4)]
        assert ratios == pytest.approx(np.exp(tilt * counts - log_scale).mean(axis=0))


@pytest.mark.parametrize("loss", [0, 0.1, 0.9])
@pytest.mark.parametrize("T", [0, 7, 300])
def test_the_worst_window_of_a_trace(loss, T):
    erased = np.random.default_rng(0).random(200) < loss
    assert most_erasures(erased, T) == max(erased[at : at + T + 1].sum() for at in range(200))
