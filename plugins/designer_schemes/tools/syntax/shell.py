"""Command lines as a shell would split them, and the part of one that is a program's own."""

import re
import shlex
from collections.abc import Iterator, Sequence

_PIECE = re.compile(
    r"""'[^']*'|"(?:[^"\\]|\\.)*"|\\.|(?P<comment>(?<!\S)\#[^\n]*)"""
    r"""|(?P<end>[;\n|]|&&|(?<!\S)&|&(?!\S))""",
    re.DOTALL,
)
"""An & inside a word ends nothing here, since people paste addresses without their quotes."""
_CONTINUED = re.compile(r"[\\^`][ \t]*\n")
_TYPOGRAPHY = str.maketrans("\u2018\u2019\u201c\u201d\xa0", "''\"\" ")
_LONG_DASH = re.compile("(?<!\\S)[\u2013\u2014](?=[a-z]{2})")
_SHORT_DASH = re.compile("(?<!\\S)[\u2013\u2014](?=[a-z])")
_DEEPEST = 3
"""Levels of commands quoted within commands. It bounds the time. The value is a judgement."""


def plain_text(text: str) -> str:
    """Without what a word processor or a web page has made of quotes and dashes."""
    return _SHORT_DASH.sub("-", _LONG_DASH.sub("--", text.translate(_TYPOGRAPHY)))


def commands(text: str) -> list[list[str]]:
    """The words of each command.

    >>> commands("a 'b c' && d \\\\\\n e # f")
    [['a', 'b c'], ['d', 'e']]
    """
    text, lines, start = _CONTINUED.sub(" ", text), [], 0
    for piece in _PIECE.finditer(text):
        if piece.lastgroup:
            lines.append(text[start : piece.start()])
            start = piece.end()
    return [words for words in map(split_words, [*lines, text[start:]]) if words]


def split_words(line: str) -> list[str]:
    # A backslash in a Windows path escapes nothing.
    line = re.sub(r"\\(?=[A-Za-z])", "/", line)
    try:
        return shlex.split(line)
    except ValueError:  # a quote is left open, as in a line that was copied in part
        return line.replace("'", " ").replace('"', " ").split()


def runs_of(program: re.Pattern[str], words: Sequence[str], depth: int = 0) -> Iterator[list[str]]:
    """The program's name and its arguments, past any `sudo`, `nice`, `docker run` or `sh -c`."""
    places = [at for at, word in enumerate(words) if program.fullmatch(_base_name(word))]
    # After a flag it may be only a value, such as a container's name.
    unflagged = [at for at in places if at == 0 or not words[at - 1].startswith("-")]
    if places:
        at = (unflagged or places)[-1]
        yield [_base_name(words[at]), *words[at + 1 :]]
    elif depth < _DEEPEST:
        for inner in (each for word in words if " " in word for each in commands(word)):
            yield from runs_of(program, inner, depth + 1)


def _base_name(word: str) -> str:
    """Of a path, or of an image with its tag."""
    if word.startswith("-") or "://" in word or " " in word.rpartition("/")[2]:
        return ""
    return word.rpartition("/")[2].rpartition("=")[2].partition(":")[0].lower().removesuffix(".exe")
