"""The JSON of `irtt client -o`, read one round trip at a time: each takes about 1 kB."""

import json
import re
from collections.abc import Iterator

import numpy as np

from designer.channels.traces.source import BLOCK, Source, Unreadable
from designer.support.arrays import Mask
from designer.support.errors import quoted

_FATES = {"false": 0, "true_up": 1, "true_down": 2, "true": 3}
_ARRIVED, _LOST_UP, _LOST_DOWN, _LOST_SOMEWHERE = _FATES.values()
_SPACE = re.compile(r"\s*")
_MAX_SECTIONS = 100
_NOT_IRTT = "it is JSON, but has no list of round_trips. Record it with irtt client -o FILE."
_DAMAGED = "the JSON is damaged, cut short or not irtt's. Record it with irtt client -o FILE."


def read_irtt(source: Source) -> tuple[Mask, str]:
    direction = source.choice.lower()
    if direction not in ("", "up", "down"):
        raise Unreadable(f"irtt has no direction {quoted(source.choice)}. Use #up or #down.")
    fates = np.fromiter(_fates(_Scanner(source.text())), np.uint8)
    if not direction:
        if fates.any():
            source.warn(
                "this is the loss of the round trip. For one direction, give "
                f"{source.choosing('up')} or {source.choosing('down')}."
            )
        return fates != _ARRIVED, "irtt JSON, round trip"
    if unknown := np.count_nonzero(fates == _LOST_SOMEWHERE):
        source.warn(f"losses whose direction irtt could not tell ({unknown:,}) count as lost.")
    if direction == "up":
        return (fates == _LOST_UP) | (fates == _LOST_SOMEWHERE), "irtt JSON, upstream"
    # A request that was lost on the way up never tried the way down.
    return fates[fates != _LOST_UP] != _ARRIVED, "irtt JSON, downstream"


class _Scanner:
    """Steps through the outer brackets, and leaves each value inside to the json module."""

    def __init__(self, pieces: Iterator[str]) -> None:
        self._pieces = pieces
        self._text = ""
        self._at = 0
        self._decode = json.JSONDecoder().raw_decode

    def peek(self) -> str:
        while True:
            space = _SPACE.match(self._text, self._at)
            self._at = space.end() if space else self._at
            if len(self._text) - self._at >= BLOCK or (piece := next(self._pieces, None)) is None:
                return self._text[self._at : self._at + 1]
            self._text, self._at = self._text[self._at :] + piece, 0

    def take(self, mark: str) -> bool:
        found = self.peek() == mark
        self._at += found
        return found

    def expect(self, mark: str) -> None:
        if not self.take(mark):
            raise Unreadable(_DAMAGED)

    def value(self) -> object:
        self.peek()
        try:
            value, self._at = self._decode(self._text, self._at)
        except RecursionError:
            raise Unreadable("the JSON is nested too deeply for irtt's. Check the path.") from None
        except ValueError:
            raise Unreadable(_DAMAGED) from None
        return value

    def members(self, opening: str, closing: str) -> Iterator[None]:
        """Stops before each member, for the caller to consume it."""
        self.expect(opening)
        if not self.take(closing):
            yield
            while self.take(","):
                yield
            self.expect(closing)


def _fates(scanner: _Scanner) -> Iterator[int]:
    found = False
    for section, _ in enumerate(scanner.members("{", "}")):
        key = scanner.value()
        scanner.expect(":")
        if section > _MAX_SECTIONS:
            raise Unreadable(_NOT_IRTT)
        if key == "round_trips" and scanner.peek() == "[" and not found:
            found = True
            yield from _round_trips(scanner)
        else:
            scanner.value()
    if not found:
        raise Unreadable(_NOT_IRTT)
    if scanner.peek():
        raise Unreadable("more follows the end of the JSON. Keep one run of irtt in a file.")


def _round_trips(scanner: _Scanner) -> Iterator[int]:
    expected = None
    for count, _ in enumerate(scanner.members("[", "]"), 1):
        trip = scanner.value()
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
        yield fate
