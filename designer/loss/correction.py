"""From the loss of a code's rough model to that of its true one.

true = rough + (what only the true model loses) - (what only the rough one loses)

The two differences are small, so they need far fewer runs of the slow, true model than its whole
loss would. They are measured on samples of their own, and so the sum is unbiased.
"""

import math
from typing import Protocol

import numpy as np

from designer.loss.estimate import Loss, Tally
from designer.loss.model import Losses
from designer.loss.stopping import Effort, counts_as_over, spent
from designer.support.arrays import Floats
from designer.support.work import metered

# The tuning values here are judgements, not measured optima.
_SLOTS_DIVISOR = 64
"""The true model is slow, so it gets the effort's `usual_slots` divided by this before a wider
interval is accepted."""
_WORK_DIVISOR = 3
"""The same for its counted work."""
_MOST_OVERRUN = 16
"""Sampling stops at this multiple of the true model's slots, however wide the interval is."""
_SHARE_OF_WIDTH = 0.75
"""The differences' half-width to aim for, as a share of the rough loss's."""
_LEAST_EVENTS = 10
"""Loss events that the samples should hold before the two models are compared."""
_MOST_DIFFERENCE = 0.5
"""As a share of the rough loss. Models that differ by more save too little, so the true one is
sampled alone."""


class Sampler(Protocol):
    """Plain simulation or importance sampling of one model.

    Attributes:
        tally: Its samples so far.
        slots: The work that they took.
    """

    tally: Tally
    slots: int

    def compare(self, other: Losses) -> tuple[Floats, Floats, int]:
        """Some fresh samples by the model and by an `other`, and the slots that they took."""


@metered
def corrected(
    rough: Loss,
    sampler: Sampler,
    true_model: Losses,
    effort: Effort,
    limit: float,
) -> Loss | None:
    """The true model's loss; None if the rough model is too far from it to be of use.

    Args:
        rough: The rough model's loss.
        sampler: The sampler that found it.
        true_model: Gives the messages that are really lost.
        effort: Sets how long to go on.
        limit: The limit on the loss. A code that may yet be shown to meet it gets more samples.
    """
    if not rough.low or rough.high == 1:
        return None
    # A difference that has not been seen may be as large as a whole loss event.
    event = sampler.tally.event
    missed, invented = Tally(event, least_event=event), Tally(event, least_event=event)
    usual_slots, slots = effort.usual_slots // _SLOTS_DIVISOR, 0
    while True:
        by_rough, by_true, taken = sampler.compare(true_model)
        missed.add(np.maximum(by_true - by_rough, 0), len(by_true))
        invented.add(np.maximum(by_rough - by_true, 0), len(by_true))
        slots += taken
        half_done = effort.is_half_done()
        too_few = missed.samples * rough.value < _LEAST_EVENTS * event and slots < sampler.slots
        if too_few and not half_done:
            continue
        if missed.mean + invented.mean > _MOST_DIFFERENCE * rough.value:
            return None
        loss, half_width = _combined(rough, missed, invented)
        aim = _SHARE_OF_WIDTH * (rough.high - rough.value)
        # With the rough loss's own spread and this aim, would the code be shown to pass?
        may_pass = loss.value + math.hypot(rough.high - rough.value, aim) <= limit < loss.high
        aim *= (
            1.0
            if may_pass
            else max(1.0, slots / usual_slots, _WORK_DIVISOR * spent(0) / effort.usual_slots)
        )
        hopeless = counts_as_over(loss, limit) if rough.high > limit else loss.low > limit
        used_up = spent(0) >= effort.most_slots if may_pass else half_done
        if hopeless or half_width <= aim or slots >= _MOST_OVERRUN * usual_slots or used_up:
            return loss


def _combined(rough: Loss, missed: Tally, invented: Tally) -> tuple[Loss, float]:
    """The sum with its interval, and how far the differences alone may reach above theirs."""
    (least_missed, most_missed), (least_invented, most_invented) = (
        missed.interval(),
        invented.interval(),
    )
    value = min(1.0, rough.value + missed.mean - invented.mean)
    # Independent errors add in squares.
    above = math.hypot(most_missed - missed.mean, invented.mean - least_invented)
    below = math.hypot(missed.mean - least_missed, most_invented - invented.mean)
    low = max(0.0, value - math.hypot(rough.value - rough.low, below))
    high = min(1.0, value + math.hypot(rough.high - rough.value, above))
    return Loss(value, low, high, "simulated"), above
