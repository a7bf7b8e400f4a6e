"""The round trips in a log: from their text to seconds, and from replies to packets."""

import math
import re
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from designer.support.arrays import Floats, Mask

UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    # Both the micro sign and the Greek letter, and what a code page leaves of them.
    **dict.fromkeys(("us", "\xb5s", "\u03bcs", "\ufffds", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanoseconds"), 1e-9),
}
LABELLED = (
    r"(?:[=<] ?|: (?=\S+ms$))"
    r"(\d[\d.,]{0,20} ?(?:[un]?s\b|m[a-z]{1,3}|[^\0-\x7f]{1,12}s?))(?![^\s=<]{0,20} ?[=<])"
)
"""Such as time=20.4 ms in any language: a value that a unit follows, and not the next label."""

_PART = re.compile(r"(\d+(?:[.,]\d+)?(?:e[-+]?\d\d?)?) ?([^\s\d.,]*)")


@lru_cache(2**16)
def seconds_in(text: str, unit: float = 1e-3) -> float:
    """A time in lower case, or NaN. `unit` is for one that names none that is known.

    >>> seconds_in("20,5 ms"), seconds_in("1s500ms"), seconds_in("<1"), seconds_in("*")
    (0.0205, 1.5, 0.001, nan)
    """
    parts = _PART.findall(text)
    return sum(float(n.replace(",", ".")) * UNITS.get(u, unit) for n, u in parts or [("nan", "")])


def seconds_at(pattern: re.Pattern[str], line: str) -> float:
    """The time in the pattern's first group, or NaN."""
    return seconds_in(found[1]) if (found := pattern.search(line)) else math.nan


def by_packet(erased: Mask, seconds: ArrayLike, places: ArrayLike | None = None) -> Floats | None:
    """`Trace.delays`, from round trips and the packets they belong to: by default, one each.

    Of several replies to a packet, the quickest counts.
    """
    seconds = np.asarray(seconds, float)
    places = np.arange(len(seconds)) if places is None else np.asarray(places, np.int64)
    known = np.isfinite(seconds) & ~erased[places]
    if not known.any():
        return None
    delays = np.full(len(erased), np.nan)
    np.fmin.at(delays, places[known], seconds[known])
    return delays
