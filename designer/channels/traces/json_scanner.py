"""Walking a JSON file that is too large to load whole."""

import json
import re
from collections.abc import Iterator

from designer.channels.traces.source import BLOCK, Unreadable

_SPACE = re.compile(r"\s*")
# The tuning values here are judgements, not measured optima.
_MAX_KEYS = 1000
"""An object with more is taken for damage. It bounds the time."""
_SKIPPED_IN_STEPS = 2
"""Levels of a skipped value that are walked, which is slower than parsing but takes any size."""
_DAMAGED = "the JSON is damaged or cut short. Record it again, with irtt client -o FILE or flent."


class Scanner:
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
            raise Unreadable("the JSON is nested too deeply for a log. Check the path.") from None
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

    def entries(self) -> Iterator[str]:
        """Stops after each key of an object, for the caller to consume its value."""
        for count, _ in enumerate(self.members("{", "}")):
            if count > _MAX_KEYS:
                raise Unreadable(_DAMAGED)
            key = self.value()
            self.expect(":")
            yield str(key)

    def items(self) -> Iterator[object]:
        """Each value of a list."""
        for _ in self.members("[", "]"):
            yield self.value()

    def skip(self, levels: int = _SKIPPED_IN_STEPS) -> None:
        """Pass over a value. Its outer `levels` may be longer than one value is allowed to be."""
        opening = self.peek()
        if not levels or opening not in ("[", "{"):
            self.value()
            return
        for _ in self.members("[", "]") if opening == "[" else self.entries():
            self.skip(levels - 1)
