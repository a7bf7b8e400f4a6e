"""The variables that a script or a systemd unit sets for its own commands."""

import re
from collections.abc import Sequence

from designer_schemes.tools.syntax.shell import commands, split_words

_ASSIGNMENT = re.compile(r"(?:Environment=)?([A-Za-z_]\w*)(\+?)=(.*)", re.DOTALL)
_KEYWORDS = ("export", "local", "readonly", "then", "else", "do", "ENV")
_USE = re.compile(r"\$(?:\{(\w+)\}|(\w+))")
_UNEXPANDED = re.compile(r"(?:^|[?&;\s])\$[\w{(@*]")
# The tuning values here are judgements, not measured optima.
_DEEPEST = 4
"""Levels of variables within variables. It ends a circle of them."""
_MOST_ADDED = 2**20
"""Characters that one level may add. It bounds the memory."""


def names_used(text: str) -> set[str]:
    return {braced or bare for braced, bare in _USE.findall(text)}


def has_variable(words: Sequence[str]) -> bool:
    """Whether one stands where it could hold options."""
    return any(map(_UNEXPANDED.search, words))


def expanded(found: list[list[str]], text: str) -> list[list[str]]:
    """The commands `found` in the `text`, with the values that it gives to their variables.

    One that is set in two ways is left as it is, since a condition may choose between them.

    >>> expanded([["a", "$B", "x=${C}"]], "B='-c -d'; C=1; C=2")
    [['a', '-c', '-d', 'x=${C}']]
    """
    if not (used := names_used(" ".join(word for words in found for word in words))):
        return found
    given: dict[str, set[str]] = {}
    for name, adds, value in (each for words in commands(text) for each in _assignments(words)):
        given.setdefault(name, set()).add(f"${name} {value}" if adds else value)
    values = {name: each.pop() for name, each in given.items() if len(each) == 1}
    # Where it is set, an address would seem to be that of no program.
    found = [words for words in found if not any(each[0] in used for each in _assignments(words))]
    for _ in range(_DEEPEST):
        uses = _USE.findall(" ".join(word for words in found for word in words))
        if sum(len(values.get(braced or bare, "")) for braced, bare in uses) > _MOST_ADDED:
            break
        found = [[new for word in words for new in _filled(word, values)] for words in found]
    return [words for words in found if words]


def _assignments(words: Sequence[str]) -> list[tuple[str, ...]]:
    """Those of a command that does nothing else."""
    found = [_ASSIGNMENT.fullmatch(word) for word in words if word not in _KEYWORDS]
    return [each.groups() for each in found if each] if all(found) else []


def _filled(word: str, values: dict[str, str]) -> list[str]:
    filled = _USE.sub(lambda use: values.get(use[1] or use[2], use[0]), word)
    return split_words(filled) if _USE.fullmatch(word) else [filled]
