"""Reading settings as people paste them: command lines, lines of a config file, and URLs.

Whatever a tool does not ask for is ignored, so a whole command line will do.
"""

import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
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
_COMMENT = re.compile(r"(^|\s)#.*$", re.MULTILINE)
_PAIR = re.compile(
    r"""(?<![\w.-])(?P<key>[A-Za-z][\w.-]{0,80})["']?[ \t]*[=:][ \t]*["']?"""
    r"""(?=(?P<value>[^\s,;&"'}]{0,200}))""",
    re.ASCII,
)
_LONGEST_QUOTE = 40


@dataclass(frozen=True)
class Setting:
    """The values that a text gives, under the names that a tool knows them by.

    Attributes:
        tool: The tool's name, for messages.
        values: The text of each value that was given. A switch has an empty one.
    """

    tool: str
    values: Mapping[str, str]

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def __or__(self, other: "Setting") -> "Setting":
        return Setting(self.tool, {**self.values, **other.values})

    def whole(self, name: str, default: int, low: int, high: int | None = None) -> int:
        """The whole number called `name`, within the tool's limits; `default` if left out."""
        if name not in self.values:
            return default
        return whole_number(self.tool, name, self.values[name], low, high)

    def word(self, name: str, default: str, choices: Sequence[str]) -> str:
        """The value called `name`, which must be one of the `choices`; `default` if left out."""
        value = self.values.get(name, default)
        if value not in choices:
            raise refusal(self.tool, name, " or ".join(choices), value)
        return value

    def duration(self, name: str, default: Fraction) -> Fraction:
        """The time called `name`, such as `2.5ms`, in seconds; `default` if left out."""
        if name not in self.values:
            return default
        if not (found := _DURATION.fullmatch(self.values[name])):
            raise refusal(self.tool, name, "a time with its unit, such as 5ms", self.values[name])
        return Fraction(found[1]) * _SECONDS[found[2]]

    def require_any(self, text: str, example: str, program: Sequence[str] = ()) -> None:
        """Refuse a `text` that has words but none that the tool knows: it is another's syntax.

        A command line that has one of the names of the `program` may leave everything out.
        """
        if text.strip() and not self.values and not any(name in text for name in program):
            raise InputError(
                f"{quoted(text)} has no setting that {self.tool} knows. Write it like '{example}'."
            )


def read_flags(
    tool: str, text: str, options: Mapping[str, Sequence[str]], switches: Collection[str] = ()
) -> Setting:
    """The flags of a command line. The last of a repeated flag counts.

    Args:
        tool: The tool's name, for messages.
        text: The command line, or a part of it.
        options: For each flag that takes a value, its other spellings.
        switches: The flags that take none.

    >>> read_flags("tunnel", "tunnel -c -f20:10 --mode=1", {"-f": ["--fec"], "--mode": []}).values
    {'-f': '20:10', '--mode': '1'}
    """
    names = _by_spelling(options)
    values = {}
    words = iter(split_words(text))
    for word in words:
        flag, equals, attached = word.partition("=")
        if word in switches:
            values[word] = ""
        elif word in names:
            values[names[word]] = next(words, "")
        elif equals and flag in names:
            values[names[flag]] = attached
        elif word[:2] in names:
            values[names[word[:2]]] = word[2:]
    return Setting(tool, values)


def read_pairs(tool: str, text: str, keys: Mapping[str, Sequence[str]]) -> Setting:
    """The `key=value` and `key: value` pairs of a config file, JSON, a URL or a pipeline.

    Args:
        tool: The tool's name, for messages.
        text: The pairs, among any other text. Comments from `#` on are skipped.
        keys: For each key, its other spellings.

    >>> read_pairs("link", "srt://host:9?packetfilter=fec,cols:10", {"cols": []}).values
    {'cols': '10'}
    """
    names = _by_spelling(keys)
    pairs = _PAIR.finditer(_COMMENT.sub("", text))
    return Setting(tool, {names[p["key"]]: p["value"] for p in pairs if p["key"] in names})


def split_words(text: str) -> list[str]:
    """The words of a command line as a shell would see them, and `;` as a word of its own."""
    words = shlex.shlex(text.replace("\\\n", " "), posix=True, punctuation_chars=";")
    words.whitespace_split, words.commenters = True, ""
    try:
        return list(words)
    except ValueError:  # a quote is left open, as in a line that was copied in part
        return text.split()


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
    """Users' text for a one-line message: cut short, with control characters escaped."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def _by_spelling(spellings: Mapping[str, Sequence[str]]) -> dict[str, str]:
    return {spelling: name for name, others in spellings.items() for spelling in (name, *others)}
