"""What the round trips of a trace come to."""

import numpy as np

from designer.support.arrays import Floats


def round_trip_and_jitter(delays: Floats) -> tuple[float, float]:
    """The median, and the 99th percentile less the least. NaN is no delay; not all may be NaN."""
    least, median, high = np.nanpercentile(delays, [0, 50, 99])
    return float(median), float(high - least)
