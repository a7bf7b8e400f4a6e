"""A simulation of a close call ends once the code can no longer be shown to pass."""

from dataclasses import replace

import numpy as np
import pytest

from designer.loss.correction import corrected
from designer.loss.estimate import Loss, Tally
from designer.loss.stopping import CONFIRMING, counts_as_over

LIMIT = 1e-3


def tally_of(events, mean):
    """Equal events, so that the interval is the mean ± 1.96 / sqrt(events) of it."""
    tally = Tally(unseen=1.0)
    tally.add(np.ones(events), round(events / mean))
    return tally


@pytest.mark.parametrize(("share_spent", "stops"), [(0.01, False), (0.45, True)])
def test_a_close_call_goes_on_only_if_the_work_left_can_narrow_it_enough(share_spent, stops):
    # 1.04e-3 ± 8% may be 0.96e-3. That passes at ±1.5%, but not at two thirds of 8%.
    effort = replace(CONFIRMING, most_slots=2**40, usual_slots=2**39, precision=0.1)
    slots = int(share_spent * effort.most_slots)
    assert effort.enough(tally_of(600, 1.04 * LIMIT), slots, LIMIT) is stops


def test_samples_far_smaller_than_the_least_event_have_the_interval_of_none():
    tally = Tally(unseen=1.0, least_event=1e-3)
    tally.add(np.array([1e-200, 2e-200]), 1000)
    low, high = tally.interval()
    # No event in a Poisson count has the bound -ln(0.025) events.
    assert high == pytest.approx(-np.log(0.025) * 1e-3 / 1000)
    assert 0 < low < tally.mean


class AgreeingModels:
    """Each comparison has five loss events, on which the rough and the true model agree."""

    def __init__(self, mean):
        self.tally, self.slots, self.comparisons = tally_of(4000, mean), 10**9, 0
        self._lost = np.arange(round(5 / mean)) < 5

    def compare(self, other):
        self.comparisons += 1
        return self._lost * 1.0, self._lost * 1.0, 1


def test_a_code_that_fails_by_its_rough_model_is_corrected_only_until_that_counts():
    over, under = AgreeingModels(1.02 * LIMIT), AgreeingModels(0.9 * LIMIT)
    losses = [
        corrected(models.tally.loss("simulated"), models, None, CONFIRMING, LIMIT)
        for models in (over, under)
    ]
    assert counts_as_over(losses[0], LIMIT)
    assert losses[1].high < LIMIT
    assert over.comparisons < under.comparisons / 3


@pytest.mark.parametrize(
    ("value", "low", "counts"), [(1.05, 0.95, True), (1.05, 0.85, False), (0.99, 0.97, False)]
)
def test_a_loss_counts_as_over_only_if_it_cannot_be_far_under(value, low, counts):
    assert counts_as_over(Loss(value * LIMIT, low * LIMIT, 1.0, "simulated"), LIMIT) is counts
