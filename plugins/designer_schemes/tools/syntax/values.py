"""The values of a setting, checked against a program's limits."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from designer.scheme import InputError

_WHOLE_NUMBER = re.compile(r"[+-]?\d{1,18}", re.ASCII)
_DURATION = re.compile(r"(\d{1,18}(?:\.\d{1,9})?)(ns|us|ms|s|m|h)", re.ASCII)
_SECONDS = {
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 1000),
    "s": Fraction(1),
    "m": Fraction(60),
    "h": Fraction(3600),
}
_LONGEST_QUOTE = 40


@dataclass
class Setting:
    """The values that a text gives, under the names that a tool knows them by.

    Attributes:
        tool: The tool's name, for messages.
        values: The text of each value that was given. A switch has an empty one.
        program: The program that the text runs, if it names one.
        address: The address that the values are from, after its scheme.
        is_part: Whether they are loose options, which more lines may add to.
        defaults: Each value that was asked for and not given, with the default that it took.
        notes: Sentences on choices that were made in reading.
        wait: The seconds for which the program may hold a message, whatever the code.
    """

    tool: str
    values: Mapping[str, str]
    program: str = ""
    address: str = ""
    is_part: bool = False
    defaults: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    wait: Fraction = Fraction(0)

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def text(self, name: str, default: object) -> str:
        """The value called `name`; the `default` if it was left out."""
        if name not in self.values:
            self.defaults[name] = str(default)
        return self.values.get(name, str(default))

    def whole(self, name: str, default: int, low: int, high: int | None = None) -> int:
        """The whole number called `name`, within the tool's limits; `default` if left out."""
        text = self.text(name, default)
        return whole_number(self.tool, name, text, low, high) if name in self else default

    def word(self, name: str, default: str, choices: Sequence[str]) -> str:
        """The value called `name`, which must be one of the `choices`; `default` if left out."""
        if (value := self.text(name, default)) not in choices:
            raise refusal(self.tool, name, " or ".join(choices), value)
        return value

    def duration(self, name: str, default: Fraction) -> Fraction:
        """The time called `name`, such as `2.5ms`, in seconds; `default` if left out."""
        text = self.text(name, f"{float(1000 * default):g}ms")
        if name not in self:
            return default
        if not (found := _DURATION.fullmatch(text)):
            raise refusal(self.tool, name, "a time with its unit, such as 5ms", text)
        return Fraction(found[1]) * _SECONDS[found[2]]


def whole_number(tool: str, name: str, text: str, low: int, high: int | None = None) -> int:
    """`text` as a whole number from `low` to `high`, or an error that gives these limits."""
    if _WHOLE_NUMBER.fullmatch(text) and low <= int(text) and (high is None or int(text) <= high):
        return int(text)
    limits = f"of {low} or more" if high is None else f"from {low} to {high}"
    raise refusal(tool, name, f"a whole number {limits}", text)


def refusal(tool: str, name: str, allowed: str, given: str) -> InputError:
    """The error for a value that the tool does not take. `allowed` says in words what it does."""
    return InputError(f"{tool} takes {allowed} for {name}, not {quoted(given)}.")


def quoted(text: str) -> str:
    """A value for a one-line message. Only its first word is shown, as a secret may follow."""
    text = re.sub(r"\s.*", " ...", text.strip(), flags=re.DOTALL)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")
