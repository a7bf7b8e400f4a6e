"""The elements of a GStreamer pipeline, each with its own properties."""

import re
from collections.abc import Mapping, Sequence

from designer.scheme import InputError
from designer_schemes.tools.syntax.shell import commands, plain_text
from designer_schemes.tools.syntax.values import Setting, quoted
from designer_schemes.tools.syntax.variables import expanded

_NAME = re.compile(r"[a-z][a-z0-9-]*", re.ASCII)
_INSIDE_QUOTES = re.compile(r'"([^"]*)"')

Element = tuple[str, dict[str, str]]


def elements(text: str) -> list[Element]:
    """Those inside a property of `rtpbin` come after it. Properties before any have the name "".

    >>> elements("a x=1 ! b y_z=(int)2")
    [('', {}), ('a', {'x': '1'}), ('b', {'y-z': '2'})]
    """
    found: list[Element] = [("", {})]
    text = re.sub(r"[ \t]+=[ \t]+", "=", plain_text(text))
    for words in expanded(commands(text), text):
        properties = found[0][1] if len(found) == 1 else found[-1][1]
        for word in (part for each in words for part in each.split("!") if part):
            key, equals, value = word.partition("=")
            if not equals:
                properties = {}
                found += [(word, properties)] * bool(_NAME.fullmatch(word))
            elif key.replace("_", "-") in ("fec-encoders", "fec-decoders"):
                inner = value.replace("\\", "")
                for each in _INSIDE_QUOTES.findall(inner) or [inner.partition("=")[2]]:
                    found += elements(each.rstrip(";"))[1:]
            else:
                properties[key.replace("_", "-")] = re.sub(r"^\(\w+\)", "", value).rstrip(",")
    return found


def properties_of(
    tool: str, found: Sequence[Element], wanted: Mapping[str, Sequence[str]]
) -> Setting:
    """The `wanted` properties of each element. Those before any element may be of any of them."""
    values: dict[str, str] = {}
    everything = [key for keys in wanted.values() for key in keys]
    for name, properties in found:
        for key in filter(properties.__contains__, wanted.get(name, ()) if name else everything):
            if values.setdefault(key, properties[key]) != properties[key]:
                raise InputError(
                    f"the pipeline has two elements that differ: {key} is {quoted(values[key])} in "
                    f"one and {quoted(properties[key])} in the other. Give only one stream's."
                )
    return Setting(tool, values)
