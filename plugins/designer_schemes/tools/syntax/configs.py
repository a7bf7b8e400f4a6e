"""Config files by their structure: JSON, OpenWrt's UCI, INI, and the commands of a Compose file."""

import json
import re
from typing import NamedTuple

from designer.scheme import InputError
from designer_schemes.tools.syntax.shell import commands, split_words
from designer_schemes.tools.syntax.variables import names_used

Pairs = list[tuple[str, str]]
JSON, UCI, INI = "JSON", "UCI", "INI"

_HEADING = re.compile(r"\[([\w .:-]+)\]")
_PAIR = re.compile(r"""["']?([A-Za-z_][\w.-]*)["']?\s*(?:=|:(?!//))\s*(.*)""")
_REMARK = re.compile(r"\s[#;].*")
_COMMAND_KEY = re.compile(r"\s*(?:- )?(?:command|entrypoint|args|CMD|ENTRYPOINT):?\s*(.*)")
_ITEM = re.compile(r"\s*- +(.*)")
_STARTS = ("ExecStart", "DAEMON_ARGS", "DAEMON_OPTS", "ARGS", "OPTIONS")
"""Keys of a service's file whose value is a command line."""


class Config(NamedTuple):
    """The pairs of each section. Those before any heading are in the section with no name."""

    format: str
    sections: dict[str, Pairs]


def read_config(text: str) -> Config | None:
    """None if it is in none of these formats."""
    lines = [line.strip() for line in text.split("\n")]
    lines = [line for line in lines if line and not line.startswith(("#", ";", "//"))]
    if lines and lines[0].startswith("{"):
        return _read_json("\n".join(lines))
    if lines and all(line.split()[0] in ("package", "config", "option", "list") for line in lines):
        return _read_uci(lines)
    return _read_ini(lines)


def listed_commands(text: str) -> list[list[str]]:
    """Those of a Compose file, a Dockerfile or a service; or a bare list of arguments."""
    lines = [line for line in text.split("\n") if line.strip() and line.strip()[0] != "#"]
    if lines and all(map(_ITEM.fullmatch, lines)):
        return [_arguments("", lines)]
    if text.lstrip().startswith(('["', "['", "[-")):
        return [_arguments(" ".join(lines), [])]
    found, variables = [], names_used(text)
    for at, line in enumerate(lines):
        key, _, value = line.strip().partition("=")
        if key in _STARTS and key not in variables:
            while value.endswith("\\") and (at := at + 1) < len(lines):
                value = value[:-1] + " " + lines[at]
            found += commands(_unquoted(value))
        elif start := _COMMAND_KEY.fullmatch(line):
            found.append(_arguments(start[1], _block_below(lines, at)))
    return found


def _block_below(lines: list[str], at: int) -> list[str]:
    def depth(line: str) -> int:
        return len(line) - len(line.lstrip()) + bool(_ITEM.fullmatch(line))

    end = at + 1
    while end < len(lines) and depth(lines[end]) > depth(lines[at]):
        end += 1
    return lines[at + 1 : end]


def _arguments(inline: str, below: list[str]) -> list[str]:
    if inline.lstrip().startswith("["):
        quoted_or_bare = r""""[^"]*"|'[^']*'|[^\s,\[\]][^,\[\]]*"""
        items = re.findall(quoted_or_bare, " ".join([inline, *below]))
    else:
        items = [inline.strip(">|-") if inline[:1] in ">|" else inline]
        items += [found[1] if (found := _ITEM.fullmatch(line)) else line for line in below]
    return [word for item in items for word in split_words(_unquoted(item))]


def _read_json(text: str) -> Config:
    try:
        pairs = json.loads(re.sub(r",\s*}\s*$", "}", text), object_pairs_hook=list)
    except (ValueError, RecursionError) as error:
        where = f" (see its line {error.lineno})" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"the setting is not valid JSON{where}. Paste the whole file.") from None
    flat = [(key, value) for key, value in pairs if not isinstance(value, list)]
    return Config(JSON, {"": [(key, json.dumps(value).strip('"')) for key, value in flat]})


def _read_uci(lines: list[str]) -> Config:
    sections: dict[str, Pairs] = {"": []}
    pairs = sections[""]
    for kind, *words in (split_words(_REMARK.sub("", line)) for line in lines):
        if kind == "config":
            name = words[1] if len(words) > 1 else f"number {len(sections)}"
            pairs = sections.setdefault(name, [])
        elif kind == "option" and words:
            pairs.append((words[0], " ".join(words[1:])))
    is_off = {("enabled", "0"), ("disabled", "1"), ("enable", "0")}.intersection
    running = {name: pairs for name, pairs in sections.items() if pairs and not is_off(pairs)}
    return Config(UCI, running or sections)


def _read_ini(lines: list[str]) -> Config | None:
    sections: dict[str, Pairs] = {"": []}
    pairs, open_brackets = sections[""], 0
    for line in lines:
        if open_brackets > 0:  # a value goes on
            open_brackets += _opened(line)
        elif heading := _HEADING.fullmatch(_REMARK.sub("", line).strip()):
            pairs = sections.setdefault(heading[1], [])
        elif pair := _PAIR.fullmatch(line):
            value, open_brackets = _REMARK.sub("", pair[2]).strip(), _opened(pair[2])
            if re.search(r"(^|\s)--?[a-z]|\s\w+=", value) and pair[1].isupper():
                return None  # a shell's variable, before a command or holding one
            pairs += _pairs_in(pair[1], value)
        else:
            return None
    return Config(INI, sections)


def _pairs_in(key: str, value: str) -> Pairs:
    """People also write several on a line, such as `fec_k = 8, fec_n = 12`."""
    first, *more = re.split(r"""[,\s]\s*(?=["']?[A-Za-z_]\w*["']?\s*[=:](?!//))""", value)
    others = (
        [] if first[:1] in "\"'[{" and first[-1:] not in "\"']}" else map(_PAIR.fullmatch, more)
    )
    pairs = [(key, first), *((found[1], found[2]) for found in others if found)]
    return [(name, _unquoted(text.strip().rstrip(",;"))) for name, text in pairs]


def _opened(line: str) -> int:
    bare = re.sub(r""""[^"]*"|'[^']*'|#.*""", "", line)
    return sum(map(bare.count, "[{")) - sum(map(bare.count, "]}"))


def _unquoted(text: str) -> str:
    text = text.strip()
    is_quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "\"'"
    return text[1:-1] if is_quoted and text[0] not in text[1:-1] else text
