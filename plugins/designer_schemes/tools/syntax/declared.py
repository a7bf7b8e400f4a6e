"""What a tool declares of its program's syntax, and the values that a pasted text then gives."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import pairwise
from urllib.parse import parse_qsl, unquote

from designer.scheme import InputError
from designer_schemes.tools.syntax import configs, shell, variables
from designer_schemes.tools.syntax.values import Setting, quoted

_OFF = ("0", "false", "no", "off")
_MISSPELT = 0.8
"""How like a known key an unknown one must be to count as a slip. Less would refuse real keys. The
value is a judgement."""
_FFMPEG = re.compile("ffmpeg|ffplay")


@dataclass(frozen=True)
class Key:
    """One option.

    Attributes:
        name: The tool's name for it. If that is a flag, it is one of its spellings.
        flags: Its other spellings on a command line.
        keys: Its spellings in a config file or an address, besides a `name` that is no flag.
        is_switch: It takes no value.
    """

    name: str
    flags: Sequence[str] = ()
    keys: Sequence[str] = ()
    is_switch: bool = False


@dataclass(frozen=True, kw_only=True)
class Syntax:
    """Where a program takes its options from. Nothing but its `keys` is ever kept of a text.

    Attributes:
        tool: The tool's name, for messages.
        example: A setting, for messages.
        keys: The options that matter to the code.
        programs: A pattern for the names of its programs, in lower case.
        is_split: Whether its programs share the options between them, as a sender and a receiver.
        other_flags: Flags that do not matter, but whose value might look like one that does.
        config_flag: The flag that names a config file, which overrides the others.
        formats: Those of its config files.
        ignores_case: Whether it does so in the keys of a config file.
        sections: Those of an INI file that apply, each overriding the ones before.
        scheme: That of its addresses, such as "srt".
        ffmpeg_flags: The key that each of these flags overrides in the address after it.
        is_plugin: Whether shadowsocks can run it, and hand it options as `a=1;b`.
    """

    tool: str
    example: str
    keys: Sequence[Key]
    programs: str = ""
    is_split: bool = False
    other_flags: Sequence[str] = ()
    config_flag: str = ""
    formats: Sequence[str] = ()
    ignores_case: bool = False
    sections: Sequence[str] = ()
    scheme: str = ""
    ffmpeg_flags: Mapping[str, str] = field(default_factory=dict)
    is_plugin: bool = False

    def read(self, text: str) -> Setting:
        """What the program would take from the `text`. Raises `InputError` if that is unclear."""
        if not (text := shell.plain_text(text)).strip():
            return Setting(self.tool, {})
        listed = configs.listed_commands(text)
        config = None if listed or not self.formats else configs.read_config(text)
        if config and config.format in (*self.formats, configs.INI):
            return self._from_config(config)
        commands = variables.expanded(listed or shell.commands(text), text)
        found = self._addresses(commands) if self.scheme else self._runs(commands, bool(listed))
        if not found:
            raise self.unknown()
        first, *others = found
        for other in others:
            self._check_agreement(first.values, other.values, "commands or addresses")
            first = Setting(self.tool, {**first.values, **other.values}, first.program)
        if any(map(variables.has_variable, self.runs_in(text) or commands)):
            # Its name is not shown, since a passphrase may begin with $ too.
            first.notes.append(
                "The setting has a $VARIABLE that it gives no single value, so any option in that "
                "was not read: write it out."
            )
        return first

    def runs_in(self, text: str) -> list[list[str]]:
        """The name and the arguments of each of its programs that the `text` runs."""
        text, program = shell.plain_text(text), re.compile(self.programs or "(?!)")
        commands = variables.expanded(configs.listed_commands(text) or shell.commands(text), text)
        return [run for words in commands for run in shell.runs_of(program, words)]

    def unknown(self) -> InputError:
        """The text is not quoted, since it may hold a secret."""
        return InputError(
            f"the text has no setting that {self.tool} knows. Write it like '{self.example}'."
        )

    def written(self, given: Setting) -> str:
        """The values again as flags, or else as the pairs of a config file or an address."""
        pairs = given.values.items()
        if self.keys[0].name.startswith("-"):
            return " ".join(f"{name} {value}".rstrip() for name, value in pairs)
        if self.scheme:
            query = "&".join(f"{name}={value}" for name, value in pairs)
            return f"{self.scheme}://HOST:PORT" + "?" * bool(query) + query
        return "\n".join(f"{name} = {value}" for name, value in pairs)

    def _runs(self, commands: Sequence[Sequence[str]], are_listed: bool) -> list[Setting]:
        """Each command of the program's; failing that, flags that belong to no other program."""
        program = re.compile(self.programs or "(?!)")
        runs = [
            Setting(self.tool, self._arguments(arguments) | self._handed_over(words), name)
            for words in commands
            for name, *arguments in shell.runs_of(program, words)
        ]
        if runs:
            return runs
        bare = [words for words in commands if words[:1] and (are_listed or words[0][0] == "-")]
        if not are_listed:  # one flag a line
            bare = [[word for words in bare for word in words]]
        return [Setting(self.tool, values) for values in map(self._flags, bare) if values]

    def _handed_over(self, words: Sequence[str]) -> dict[str, str]:
        """What shadowsocks gives its plugin, from either side of the plugin's name."""
        return self._by_key(("plugin_opts", text) for text in _values_of("--plugin-opts", words))

    def _arguments(self, words: Sequence[str]) -> dict[str, str]:
        """A program without flags may take the pairs of its config file there."""
        if self.keys[0].name.startswith("-"):
            return self._flags(words)
        return self._by_key(word.partition("=")[::2] for word in words)

    def _flags(self, arguments: Iterable[str]) -> dict[str, str]:
        """The last of a repeated flag counts."""
        known = {flag: key for key in self.keys for flag in (key.name, *key.flags)}
        values, words = {}, iter(arguments)
        for word in words:
            flag, equals, value = word.partition("=")
            if flag not in known and word[:2] in known and not known[word[:2]].is_switch:
                flag, equals, value = word[:2], "=", word[2:]
            if self.config_flag and flag.replace("--", "-") == self.config_flag:
                raise InputError(
                    f"{self.tool} then takes its values from the file after {self.config_flag}. "
                    "Give that file with --setting-file."
                )
            if (key := known.get(flag)) is None:
                if word in self.other_flags:
                    next(words, None)
            elif not key.is_switch:
                values[key.name] = value if equals else next(words, "")
            elif value.lower() not in _OFF:
                values[key.name] = ""
        return values

    def _addresses(self, commands: Sequence[Sequence[str]]) -> list[Setting]:
        """Each of the program's addresses, with the loose options of its command."""
        found, start = [], f"{self.scheme}://"
        for words in commands:
            addresses = [word.partition(start)[2] for word in words if start in word]
            run = next(shell.runs_of(re.compile(self.programs or "(?!)"), words), [""])
            loose = [word.lstrip("?&") for word in words if "=" in word and "://" not in word]
            options = self._flags(run[1:])
            if not any("!" in word for word in words):
                options |= self._by_key(pair for word in loose for pair in _query(word))
            else:  # of a pipeline, only the element that has the address
                options |= self._by_key(_beside_address(words, start))
            for address in addresses:
                query = self._by_key(_query(address.partition("?")[2]))
                query = self._overridden(query, words, start + address)
                found.append(Setting(self.tool, options | query, run[0], address))
            if options and not addresses and len(loose) == len(words):
                found.append(Setting(self.tool, options, is_part=True))
        if found and all(setting.is_part for setting in found):  # one option a line
            return [Setting(self.tool, {k: v for part in found for k, v in part.values.items()})]
        return found

    def _overridden(
        self, query: dict[str, str], words: Sequence[str], address: str
    ) -> dict[str, str]:
        """An option of ffmpeg's is for the next input or output only. Its 0 means unset."""
        own: list[str] = []
        for word in next(shell.runs_of(_FFMPEG, words), []):
            if address in word:
                break
            own = [] if "://" in word or own[-1:] == ["-i"] else [*own[-200:], word]
        for flag, name in self.ffmpeg_flags.items():
            if (given := _values_of(flag, own)) and given[-1] != "0":
                query = {key: value for key, value in query.items() if not key.startswith(name)}
                query[name] = given[-1]
        return query

    def _from_config(self, config: configs.Config) -> Setting:
        by_section = {name: self._by_key(pairs) for name, pairs in config.sections.items()}
        with_keys = {name: values for name, values in by_section.items() if values}
        if not with_keys:
            self._check_own(config)
        usual = [name for name in ("", *self.sections) if name in by_section]
        if any(usual) or not with_keys:
            values = {key: value for name in usual for key, value in by_section[name].items()}
            used = [name for name in usual if name in with_keys]
        else:
            used, values = list(with_keys), next(iter(with_keys.values()))
            for name, other in with_keys.items():
                self._check_agreement(values, other, f"sections, {used[0]!r} and {name!r},")
        setting = Setting(self.tool, values)
        if left := [name for name in with_keys if name not in used]:
            setting.notes.append(f"The sections {', '.join(left[:8])} are left aside.")
        return setting

    def _by_key(self, pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
        known = {spelling: key for key in self.keys for spelling in (key.name, *key.keys)}
        values: dict[str, str] = {}
        for spelling, value in _with_plugin_options(pairs) if self.is_plugin else pairs:
            key = known.get(spelling.lower() if self.ignores_case else spelling)
            if key and key.is_switch:
                values |= {} if value.lower() in _OFF else {key.name: ""}
            elif key and values.setdefault(key.name, value) != value:
                raise InputError(
                    f"the setting gives {spelling} twice, as {quoted(values[key.name])} and as "
                    f"{quoted(value)}. Keep the one that you mean."
                )
        return values

    def _check_own(self, config: configs.Config) -> None:
        """A config that leaves all at the defaults must be this program's, and free of typos."""
        spellings = [spelling for key in self.keys for spelling in (key.name, *key.keys)]
        for name, _ in (pair for pairs in config.sections.values() for pair in pairs):
            if name.lower() in spellings and (self.ignores_case or name in spellings):
                return  # a switch that is off
            if close := get_close_matches(name[:80].lower(), spellings, 1, _MISSPELT):
                raise InputError(f"{self.tool} has no key {quoted(name)}. Did you mean {close[0]}?")
            if re.search("^fec|shard|^cols$|^rows$|^latency$", name):  # another tool's
                raise self.unknown()
        if config.format not in self.formats:
            raise self.unknown()

    def _check_agreement(self, one: Mapping[str, str], other: Mapping[str, str], what: str) -> None:
        names = one.keys() & other.keys() if self.is_split else one.keys() | other.keys()
        for name in sorted(names):
            if one.get(name) != other.get(name):
                first, second = (
                    quoted(values[name]) if name in values else "its default"
                    for values in (one, other)
                )
                raise InputError(
                    f"the setting has two {what} that differ: {name} is {first} in one and "
                    f"{second} in the other. Give only the one that sends the stream."
                )


def _values_of(flag: str, words: Sequence[str]) -> list[str]:
    joined = [word.partition("=")[2] for word in words if word.startswith(f"{flag}=")]
    return joined + [value for word, value in pairwise(words) if word == flag]


def _with_plugin_options(pairs: Iterable[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    for key, value in pairs:
        if key == "plugin_opts":
            yield from (part.strip().partition("=")[::2] for part in re.split(r"(?<!\\);", value))
        else:
            yield key, value


def _query(text: str) -> list[tuple[str, str]]:
    """In an address, the last of a repeated key counts."""
    return list(dict(parse_qsl(unquote(text).replace("+", "%2B"), keep_blank_values=True)).items())


def _beside_address(words: Sequence[str], start: str) -> list[tuple[str, str]]:
    own = next((part for part in " ".join(words).split("!") if start in part), "")
    return [pair for word in own.split() if start not in word for pair in _query(word)]
