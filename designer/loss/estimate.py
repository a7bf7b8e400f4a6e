"""A loss with its 95% interval, and the running tally that gives one."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from designer.support.arrays import Floats

Method = Literal["exact", "simulated", "replayed"]

# The tuning values here are judgements, not measured optima.
_EVENTS_THAT_HIDE_ONE = 100
"""Among this many weighted events, a sample as large as the largest may still be unseen."""
_MOST_HIDDEN = 3
"""Among fewer it may be larger, by up to this factor."""


@dataclass(frozen=True)
class Loss:
    """The share of messages not delivered whole and on time, and its 95% interval.

    Attributes:
        value: The share. A simulation that saw no loss gives its upper bound here.
        low: The bottom of the interval.
        high: The top of the interval. A design meets `max_loss` if this does.
        method: "exact" for a formula, "replayed" where every hop is a trace, else "simulated".

    >>> Loss.exactly(0.001)
    Loss(value=0.001, low=0.001, high=0.001, method='exact')
    """

    value: float
    low: float
    high: float
    method: Method

    @classmethod
    def exactly(cls, value: float) -> "Loss":
        """A loss that is known by formula, and so has no spread."""
        return cls(value, value, value, "exact")


class Tally:
    """The mean of independent, mostly zero samples, in constant memory.

    The interval is the gamma interval of Fay and Feuer (1997): the normal one when many samples
    are not zero, and wider on the upper side when few are. docs/loss.md says how it is modified.

    Args:
        unseen: How large a sample could be, for the bound when all were zero.
        least_event: The top of the interval allows for one more sample of at least this size.
        weighted: The samples carry importance weights, so a few of them may hide a far larger one.
    """

    def __init__(self, unseen: float, least_event: float = 0.0, weighted: bool = False) -> None:
        self._weighted = weighted
        self.unseen = unseen
        self.least_event = least_event
        self.samples = 0
        self._largest = 0.0
        # In units of the largest sample, since the square of 1e-200 is no float.
        self._sum = self._squares = 0.0

    def add(self, values: Floats, samples: int) -> None:
        """Count `samples` more, of which all but `values` are zero."""
        self.samples += samples
        largest = max(self._largest, float(values.max(initial=0)))
        if largest:
            shrink, scaled = self._largest / largest, values / largest
            self._sum = self._sum * shrink + float(scaled.sum())
            self._squares = self._squares * shrink**2 + float(np.square(scaled).sum())
            self._largest = largest

    @property
    def mean(self) -> float:
        """The mean of all samples."""
        return self._sum * self._largest / self.samples

    @property
    def effective_events(self) -> float:
        """How many equal samples that are not zero would give the same relative spread."""
        return self._sum**2 / self._squares if self._largest else 0.0

    @property
    def information(self) -> float:
        """The squared mean over its variance. It grows in step with the number of samples."""
        return self._sum**2 / self._spread if self._largest else 0.0

    @property
    def _spread(self) -> float:
        # As if one more sample had been zero, so that a few equal ones do not look certain.
        return self._squares - self._sum**2 / (self.samples + 1)

    @property
    def event(self) -> float:
        """The size of the samples that dominate the spread; 0 if all are zero."""
        return self._squares / self._sum * self._largest if self._largest else 0.0

    def interval(self, tail: float = 0.025) -> tuple[float, float]:
        """Bounds on the true mean, each of which is wrong with the chance `tail`."""
        from scipy.special import gammaincinv

        if not self._largest:
            return 0.0, min(1.0, -math.log(tail) * self.unseen / self.samples)
        spread = self._spread
        # One more event than was seen, of the size that dominates the spread.
        extra = min(1.0, spread / self._sum) if self.effective_events >= 10 else 1.0
        if self._weighted:
            extra = max(extra, min(_MOST_HIDDEN, _EVENTS_THAT_HIDE_ONE / self.effective_events))

        def quantile(total: float, variance: float, level: float, unit: float) -> float:
            in_units = float(gammaincinv(total**2 / variance, level)) * variance / total
            return min(1.0, in_units * (unit / self.samples))

        # The least event may be so many times the largest sample that the square is no float.
        unit = max(self._largest, self.least_event)
        shrink = self._largest / unit
        extra = max(extra * shrink, self.least_event / unit)
        low = quantile(self._sum, spread, tail, self._largest)
        high = quantile(self._sum * shrink + extra, spread * shrink**2 + extra**2, 1 - tail, unit)
        return low, high

    def loss(self, method: Method) -> Loss:
        """The mean and its 95% interval."""
        low, high = self.interval()
        # A simulation that saw nothing has shown only a bound; a replay has shown the zero.
        value = self.mean if self._largest or method == "replayed" else high
        return Loss(min(value, 1.0), low, high, method)
