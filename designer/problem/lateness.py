"""What a request makes of the delays in a log: late is lost."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from designer.channels.delays import round_trip_and_jitter
from designer.channels.models import Channel, Trace
from designer.problem.timing import jitters_of, propagation_of
from designer.support import units
from designer.support.limits import MAX_SECONDS

_MOST_LATE, _LATE_PART_OF_THE_LIMIT = 0.01, 0.25
"""The first is what the jitter of `designer fit` leaves out."""
_MOST_FOR_JITTER = Fraction(1, 2)
"""Of the budget. With more, no time would be left to repair what is later still."""


def from_logs(
    given: Mapping[str, Any], channels: Sequence[Channel], limit: float
) -> dict[str, Any]:
    """The `propagation` and the `jitter` that the logs show, where a `latency` leaves them open.

    The jitter is long enough for late packets to take only a small part of the `limit` on the loss.
    """
    logs = [channel.delays if isinstance(channel, Trace) else None for channel in channels]
    is_timed = "latency" in given or ("setting" in given and "T" not in given)
    if not is_timed or all(delays is None for delays in logs):
        return {}
    found: dict[str, Any] = {}
    latency = units.duration(given.get("latency", f"{MAX_SECONDS}s"), "--latency")
    round_trip = sum(round_trip_and_jitter(delays)[0] for delays in logs if delays is not None)
    one_way = _whole_ms(round_trip / 2)
    if not given.keys() & {"propagation", "rtt"} and one_way < latency:
        found["propagation"] = _text(one_way)
    left = latency - propagation_of({**given, **found}, len(channels))
    in_time = 1 - min(_MOST_LATE, _LATE_PART_OF_THE_LIMIT * limit)
    jitters = [
        _whole_ms(0 if delays is None else np.nanquantile(delays, in_time) - np.nanmin(delays))
        for delays in logs
    ]
    if "jitter" not in given and left > 0 and any(jitters):
        share = min(Fraction(1), _MOST_FOR_JITTER * left / sum(jitters))
        found["jitter"] = tuple(_text(jitter * share) for jitter in jitters)
    return found


def with_late_as_lost(
    options: Mapping[str, Any], channels: Sequence[Channel]
) -> tuple[Channel, ...]:
    """The hops. On a log, a packet is lost if it is later than the `jitter`, unless that is 0."""

    def judged(channel: Channel, jitter: Fraction) -> Channel:
        if not (jitter and isinstance(channel, Trace) and channel.delays is not None):
            return channel
        late = channel.delays - np.nanmin(channel.delays) > float(jitter) * (1 + 1e-9)
        return channel.changed(channel.erased | late)

    return tuple(map(judged, channels, jitters_of(options, len(channels))))


def lateness_assumptions(
    given: Mapping[str, Any], found: Mapping[str, Any], channels: Sequence[Channel]
) -> dict[str, str]:
    """How the delays of logs were used, by option. `found` is what `from_logs` gave."""
    said: dict[str, str] = {}
    logs = [c for c in channels if isinstance(c, Trace) and c.delays is not None]
    if not logs:
        return said
    if "propagation" in found:
        said["propagation"] = (
            f"Half of the log's round trip, {found['propagation']}, comes off the delay budget "
            "(--propagation)."
        )
    elif "latency" in given and not given.keys() & {"propagation", "rtt"}:
        said["propagation"] = (
            "Half of the log's round trip is over --latency, so that is taken to be on top of it "
            "(--propagation)."
        )
    late = units.commas(f"{log.loss - log.as_recorded.loss:.2%}" for log in logs)
    if "jitter" in found:
        said["jitter"] = (
            f"{units.commas(found['jitter'])} of the log's jitter come off the delay budget, and "
            f"the {late} of packets that came later still count as lost (--jitter; 0 to ignore it)."
        )
    elif any(jitters_of(given, len(channels))):
        said["jitter"] = (
            f"The {late} of the log's packets that came later than --jitter count as lost."
        )
    elif "jitter" not in given:
        said["jitter"] = "The log's delays are left aside, for want of a --latency (--jitter)."
    return said


def _whole_ms(seconds: float) -> Fraction:
    return Fraction(math.ceil(round(seconds * 1000, 6)), 1000)


def _text(seconds: Fraction) -> str:
    return f"{math.floor(seconds * 10_000) / 10:g}ms"
