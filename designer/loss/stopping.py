"""When a simulation has seen enough."""

import math
from dataclasses import dataclass

from designer.loss.estimate import Loss, Tally
from designer.support.work import current_meter

# The tuning values here are judgements, not measured optima.
_CLOSE_CALL_PRECISION = 0.015
"""The precision where the limit lies within the interval. Halving it takes four times the
samples."""
_AT_THE_LIMIT = 1.1
"""An interval that reaches further than this factor below the limit has not settled the matter. It
is about the width of a confirmation, which is good to ±5%. More would call more picks optimal, on
less evidence."""
_LEAST_EVENTS = 30
"""With fewer loss events, a narrow interval is not believed."""
_EVENTS_FOR_A_SIDE = 5
"""With fewer, a loss is not believed to be under the limit."""
_SURELY = 1e-4
"""The chance, at each look, of putting a loss on the wrong side of the limit. It is small as there
are many looks."""
_PROBABLY = 5e-3
"""The same when screening, which accepts more mistakes to stop sooner."""
_QUICK_SLOTS_A_STEP = 16
"""The speed of a model that only counts erasures. One that solves equations is far slower."""


def spent(slots: int) -> int:
    """The work of this simulation so far: its `slots`, or what a quick model would have done."""
    meter = current_meter()
    return max(slots, int(meter.steps * _QUICK_SLOTS_A_STEP)) if meter else slots


def counts_as_over(loss: Loss, limit: float) -> bool:
    """Whether a simulated `loss` is over the `limit`, and can be no more than a little under it."""
    return loss.value > limit and loss.low * _AT_THE_LIMIT >= limit


@dataclass(frozen=True)
class Effort:
    """How much work a measurement is worth. Work is counted in slots: see `spent`.

    Attributes:
        precision: Half the width of the interval to aim for, relative to the estimate.
        usual_slots: Past these slots, the precision that is asked for loosens as the work grows.
        most_slots: The slots after which sampling stops, whatever the interval is.
        least_trials: The fewest outages from which the code's memory is measured.
        side_only: Stop as soon as it is clear on which side of the limit the loss lies.
        settle: Measure a loss that may lie on either side of the limit more finely.
        clear_case_divisor: With `settle`, what `usual_slots` is divided by once it is clear on
            which side of the limit the loss lies.
    """

    precision: float
    usual_slots: int
    most_slots: int
    least_trials: int
    side_only: bool = False
    settle: bool = False
    clear_case_divisor: int = 4

    @property
    def information(self) -> float:
        """The `Tally.information` at which the precision is reached."""
        return (2 / self.precision) ** 2

    def is_half_done(self) -> bool:
        """Whether the counted work of this simulation has reached half of the most."""
        return spent(0) >= self.most_slots / 2

    def enough(self, tally: Tally, slots: int, limit: float) -> bool:
        """Whether to stop with this `tally` after so many `slots`, for this `limit`."""
        if (slots := spent(slots)) >= self.most_slots:
            return True
        events = tally.effective_events
        # Only a close call is worth all of the work.
        half_done = self.is_half_done()
        if not events:
            return half_done
        surely_low, surely_high = tally.interval(_PROBABLY if self.side_only else _SURELY)
        if surely_low > limit:
            return True
        if self.side_only and surely_high < limit < 1 and events >= _EVENTS_FOR_A_SIDE:
            return True
        low, high = tally.interval()
        # A close call is worth more work only while the code may still be shown to pass.
        left_of_width = math.sqrt(slots / self.most_slots)
        finest = max(low * _CLOSE_CALL_PRECISION, (high - tally.mean) * left_of_width)
        close = self.settle and surely_high > limit >= low + finest
        if half_done and not close:
            return True
        usual_slots = self.usual_slots
        if self.settle and not close and limit < 1:
            usual_slots //= self.clear_case_divisor
        aim = (_CLOSE_CALL_PRECISION if close else self.precision) * max(1.0, slots / usual_slots)
        tight = max(high - tally.mean, tally.mean - low) <= aim * tally.mean
        return tight and events >= _LEAST_EVENTS


# Many codes are screened, fewer refined, and only those that are shown confirmed. So each effort
# may take more time than the last.
SCREENING = Effort(
    precision=0.15, usual_slots=2**20, most_slots=2**23, least_trials=6, side_only=True
)
REFINING = Effort(precision=0.05, usual_slots=2**22, most_slots=2**25, least_trials=12)
CONFIRMING = Effort(
    precision=0.05, usual_slots=2**24, most_slots=2**27, least_trials=24, settle=True
)
