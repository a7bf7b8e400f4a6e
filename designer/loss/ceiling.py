"""The least loss at a rate, and the highest rate for a loss, that no code can pass.

Both hold for codes with one packet a slot and no feedback, on a path with at least one i.i.d. hop.
docs/loss.md has the proof.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from designer.channels.models import Channel, Iid
from designer.support.arrays import Floats


def least_loss(channels: Sequence[Channel], T: int, rate: float) -> float:
    """No code of this `rate` and delay `T` loses a smaller share. 0 if no hop is i.i.d.

    >>> f"{least_loss([Iid(0.05)], 11, 2 / 3):.3e}"
    '2.445e-05'
    """
    loss = _worst_iid_loss(channels)
    return 0.0 if loss is None or rate <= 0 else _least_loss(loss, T, rate)


@lru_cache(maxsize=1024)
def _least_loss(loss: float, T: int, rate: float) -> float:
    undecoded = np.maximum(0, 1 - np.arange(T + 2) / ((T + 1) * rate))
    return min(1.0, float(_arrival_chances(loss, T + 1) @ undecoded))


def rate_ceiling(channels: Sequence[Channel], T: int, max_loss: float | None) -> float | None:
    """No code of delay `T` with a higher rate stays within `max_loss`.

    It is 0 if no rate does, and None without a `max_loss` or an i.i.d. hop.

    >>> round(rate_ceiling([Iid(0.05), Iid(0.08)], 11, 1e-3), 3)
    0.714
    """
    loss = _worst_iid_loss(channels)
    if loss is None or max_loss is None:
        return None
    # Leaving out the terms past any a only lowers the sum, and one such cut is the sum itself. So
    # the rate R must meet P(A <= a) - E[A; A <= a] / ((T + 1) R) <= max_loss for every a.
    chances = _arrival_chances(loss, T + 1)
    excess = np.cumsum(chances) - max_loss
    arrivals = np.cumsum(chances * np.arange(T + 2))
    binding = excess > 0
    return float((arrivals[binding] / excess[binding] / (T + 1)).min(initial=1.0))


def _worst_iid_loss(channels: Sequence[Channel]) -> float | None:
    return max((channel.loss for channel in channels if isinstance(channel, Iid)), default=None)


@lru_cache(maxsize=256)
def _arrival_chances(loss: float, slots: int) -> Floats:
    """[a]: the chance that exactly a of `slots` packets arrive."""
    from scipy.special import gammaln

    arrived = np.arange(slots + 1)
    if loss in (0, 1):
        return np.asarray(arrived == (0 if loss else slots), float)
    log_factorials = gammaln(arrived + 1)
    log_ways = log_factorials[-1] - log_factorials - log_factorials[::-1]
    log_chances = arrived * math.log1p(-loss) + (slots - arrived) * math.log(loss)
    return np.asarray(np.exp(log_ways + log_chances))
