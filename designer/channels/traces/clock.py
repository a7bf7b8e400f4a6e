"""The times in a log, and from them the usual spacing of its packets."""

import re

import numpy as np
from numpy.typing import ArrayLike

TIMES_USED = 2000
"""The first so many packets tell the spacing well enough."""

# Digits and colons on either side would make it a part of an IPv6 address.
TIME_OF_DAY = re.compile(
    r"(?<![\da-fA-F:])(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)(?![\da-fA-F]|:[\da-fA-F:])"
)
_SINCE_1970 = re.compile(r"\W*(1\d{9})(?:[.,]?(\d{3}|\d{6}|\d{9})|[.,](\d+))?(?:\.0+)?(?![\d.])")
_HALF_A_DAY = 43_200


def time_in(text: str) -> float | None:
    """The seconds of a time of day anywhere in the text, or of a Unix time at its start."""
    if found := _SINCE_1970.match(text):
        return float(f"{found[1]}.{found[2] or found[3] or 0}")
    if found := TIME_OF_DAY.search(text):
        hours, minutes, seconds = (float(part.replace(",", ".")) for part in found.groups())
        return (60 * hours + minutes) * 60 + seconds
    return None


def usual_spacing(seconds: ArrayLike, numbers: ArrayLike | None = None) -> float | None:
    """Seconds for each packet, given some packets' times and, if they have gaps, their numbers.

    It is a mean, since a clock may be coarser than the spacing and video leaves in bunches. Steps
    back, and pauses such as between two runs, are left out.
    """
    waits = np.diff(np.asarray(seconds, float))
    steps = np.ones(len(waits)) if numbers is None else np.diff(np.asarray(numbers, float))
    onward = (waits >= 0) & (waits < _HALF_A_DAY) & (steps > 0)
    waits, steps = waits[onward], steps[onward]
    if len(waits) < 2 or not waits.any():
        return None
    # A pause is ten times what nine waits in ten stay under: a judgement, to spare video's gaps.
    usual = waits / steps <= 10 * np.quantile((waits / steps)[waits > 0], 0.9, method="lower")
    return float(waits[usual].sum() / steps[usual].sum())


class Stamps:
    """Gathers the times of a log's first packets, line by line."""

    def __init__(self) -> None:
        self._seconds: list[float] = []
        self._numbers: list[int] = []
        self._lines = 0

    def note(self, time: str | float, number: int) -> None:
        """The seconds of the packet with this number, or a text that may hold them."""
        self._lines += 1
        if self._lines > TIMES_USED:
            return
        if (seconds := time_in(time) if isinstance(time, str) else time) is not None:
            self._seconds.append(seconds)
            self._numbers.append(number)

    def spacing(self) -> float | None:
        return usual_spacing(self._seconds, self._numbers)
