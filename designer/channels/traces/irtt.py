"""The JSON of `irtt client -o`, read one round trip at a time: each takes about 1 kB."""

from array import array
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from designer.channels.traces.json_scanner import Scanner
from designer.channels.traces.round_trips import by_packet
from designer.channels.traces.source import TraceFile, Unreadable
from designer.support.arrays import Mask
from designer.support.errors import quoted

_FATES = {"false": 0, "true_up": 1, "true_down": 2, "true": 3}
_ARRIVED, _LOST_UP, _LOST_DOWN, _LOST_SOMEWHERE = _FATES.values()
_NOT_IRTT = "it is JSON, but has no list of round_trips. Record it with irtt client -o FILE."

Fates = NDArray[np.uint8]


def read_irtt(source: TraceFile) -> tuple[Mask, str]:
    direction = source.choice.lower()
    if direction not in ("", "up", "down"):
        raise Unreadable(f"irtt has no direction {quoted(source.choice)}. Use #up or #down.")
    delays = array("d")
    fates, sections = _parsed(Scanner(source.text()), delays)
    if nanoseconds := _count(sections, "config", "params", "interval"):
        source.spacing = nanoseconds / 1e9
    if not direction:
        if fates.any():
            source.warn(
                "this is the loss of the round trip. For one direction, give "
                f"{source.choosing('up')} or {source.choosing('down')}."
            )
        source.delays = by_packet(fates != _ARRIVED, delays)
        return fates != _ARRIVED, "irtt JSON, round trip"
    _settle_directions(source, fates, _count(sections, "stats", "server_packets_received"))
    if direction == "up":
        return (fates == _LOST_UP) | (fates == _LOST_SOMEWHERE), "irtt JSON, upstream"
    # A request that was lost on the way up never tried the way down.
    return fates[fates != _LOST_UP] != _ARRIVED, "irtt JSON, downstream"


def _settle_directions(source: TraceFile, fates: Fates, reached_server: int | None) -> None:
    """A reply reports on only the 63 requests before it, so a long outage starts with no direction.

    The end of the outage says which way it went, and the server's count how many went each way.
    """
    unknown = np.flatnonzero(fates == _LOST_SOMEWHERE)
    if not len(unknown):
        return
    known = np.flatnonzero(fates != _LOST_SOMEWHERE)
    ending = np.append(fates[known], _ARRIVED)[np.searchsorted(known, unknown)]
    if not reached_server:
        fates[unknown] = np.where(ending == _ARRIVED, _LOST_SOMEWHERE, ending)
        source.warn(
            f"losses whose direction irtt could not tell ({len(unknown):,}) take that of the end "
            "of their outage, or else count as lost both ways."
        )
        return
    down = reached_server - np.count_nonzero((fates == _ARRIVED) | (fates == _LOST_DOWN))
    likeliest_down_first = np.argsort(
        (ending != _LOST_DOWN) * 1 + (ending == _LOST_UP), stable=True
    )
    fates[unknown] = _LOST_UP
    fates[unknown[likeliest_down_first[: max(0, down)]]] = _LOST_DOWN
    source.warn(
        f"losses whose direction irtt did not record ({len(unknown):,}) were shared out so that "
        "each direction has the total that irtt gives."
    )


def _parsed(scanner: Scanner, delays: "array[float]") -> tuple[Fates, dict[str, Any]]:
    """The fate of each round trip, and the other sections by name. It fills `delays`."""
    fates, sections = None, {}
    for key in scanner.entries():
        if key == "round_trips" and scanner.peek() == "[" and fates is None:
            fates = np.fromiter(_round_trips(scanner, delays), np.uint8)
        else:
            value = scanner.value()
            sections[key] = value if key in ("config", "stats") else None
    if fates is None:
        raise Unreadable(_NOT_IRTT)
    if scanner.peek():
        raise Unreadable("more follows the end of the JSON. Keep one run of irtt in a file.")
    return fates, sections


def _count(value: object, *keys: str) -> int | None:
    for key in keys:
        value = value.get(key) if isinstance(value, Mapping) else None
    return value if type(value) is int and 0 <= value < 2**62 else None


def _round_trips(scanner: Scanner, delays: "array[float]") -> Iterator[int]:
    expected = None
    for count, trip in enumerate(scanner.items(), 1):
        fields = trip if isinstance(trip, dict) else {}
        lost, number = fields.get("lost"), fields.get("seqno")
        fate = _FATES.get(str(lost).lower()) if isinstance(lost, str | bool) else None
        if fate is None or not isinstance(number, int):
            raise Unreadable(
                f"round trip {count:,} lacks a valid 'seqno' or 'lost'. Use irtt's own output."
            )
        if expected not in (None, number):
            raise Unreadable(
                f"round trip {count:,} is out of sequence, so some were removed or moved. "
                "Use irtt's own output."
            )
        expected = number + 1
        delays.append((_count(fields, "delay", "rtt") or np.nan) / 1e9)
        yield fate
