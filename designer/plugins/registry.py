"""Finding schemes and tools: entry points, and files given by hand."""

import importlib.util
import inspect
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from functools import cache
from importlib.metadata import Distribution, entry_points
from pathlib import Path
from typing import NamedTuple, TypeVar

from designer.plugins.failures import PluginFailure, running_plugin_code
from designer.scheme.contract import Scheme
from designer.scheme.parameters import AnyParameter, Tuned
from designer.scheme.tool import Tool
from designer.support.distribution import DISTRIBUTION
from designer.support.errors import InputError, PluginError, quoted, warn
from designer.support.files import FilePath
from designer.support.inputs import note_input

GROUPS = ("designer.schemes", "designer.tools")
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,39}")

Found = TypeVar("Found", bound=Scheme)


class Entry(NamedTuple):
    scheme: Scheme
    origin: str
    file: str | None = None
    """Set where the scheme came from `load_plugin`, so that worker processes can load it too."""

    @property
    def built_in(self) -> bool:
        return self.origin.startswith(f"{DISTRIBUTION} ")

    def replaces_built_in(self, installed: Iterable["Entry"] | None = None) -> bool:
        """Whether it takes the name of a built-in one among the `installed`, by default all."""
        names = (entry.scheme.name for entry in installed or _installed() if entry.built_in)
        return not self.built_in and self.scheme.name in names


_added: list[Entry] = []


def entries() -> dict[str, Entry]:
    """Every scheme and tool by name, in alphabetical order."""
    found: dict[str, Entry] = {}
    # A user's plugin keeps its name when a later release ships a scheme of the same one.
    everything = [*_installed(), *_added]
    taken = {entry.scheme.name for entry in everything if not entry.built_in}
    for entry in everything:
        if entry.scheme.name in taken and entry.built_in:
            continue
        if other := found.get(entry.scheme.name):
            raise PluginError(
                f"two plugins are named '{entry.scheme.name}': {other.origin} and {entry.origin}. "
                "Rename or remove one."
            )
        found[entry.scheme.name] = entry
    return dict(sorted(found.items()))


def schemes() -> dict[str, Scheme]:
    """Every scheme by name, in alphabetical order. Tools are not among them."""
    found = {name: entry.scheme for name, entry in entries().items()}
    return {name: scheme for name, scheme in found.items() if not isinstance(scheme, Tool)}


def tools() -> dict[str, Tool]:
    """Every description of a deployed program by name, in alphabetical order."""
    found = {name: entry.scheme for name, entry in entries().items()}
    return {name: scheme for name, scheme in found.items() if isinstance(scheme, Tool)}


def find(name: str) -> Scheme:
    """The scheme or tool of this name."""
    return _among({name: entry.scheme for name, entry in entries().items()}, name, "scheme")


def find_scheme(name: str) -> Scheme:
    if name in tools():
        raise InputError(f"{name} is a tool, not a scheme. Give --tool {name}.")
    return _among(schemes(), name, "scheme")


def find_tool(name: str) -> Tool:
    if name in schemes():
        raise InputError(f"{name} is a scheme, not a tool. Give --scheme {name}.")
    return _among(tools(), name, "tool")


def _among(known: Mapping[str, Found], name: str, kind: str) -> Found:
    if name not in known:
        for tool in known.values():
            if isinstance(tool, Tool) and name.lower() in tool.aliases:
                warn(f"{name} repairs as {tool.name} does, so the answer is for that.")
                return tool
        from difflib import get_close_matches

        close = get_close_matches(name[:100].lower(), known, n=1)
        fix = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(known)}."
        raise InputError(f"no {kind} is named {quoted(name)}. {fix}")
    return known[name]


def register(scheme: Scheme | type[Scheme]) -> None:
    """Add a `scheme` or tool, as a class or an instance, for the rest of this process."""
    checked = _checked(scheme)
    _add([Entry(checked, f"{type(checked).__module__}:{type(checked).__name__}")])


def load_plugin(path: FilePath) -> None:
    """Run the Python file at `path`, and add the schemes and tools that it defines.

    If the file fails to run, that is a warning and nothing is added.
    """
    try:
        file = Path(path).resolve(strict=True)
    except (OSError, ValueError):
        file = Path()
    if not file.is_file() or file.suffix != ".py":
        raise InputError(f"--plugin {quoted(path, 200)} is not a Python file. Check the path.")
    note_input(path)
    if any(entry.file == str(file) for entry in _added):
        return
    with _skipping_on_failure(str(path)):
        name = f"designer_plugin_{len(_added)}_{file.stem}"
        spec = importlib.util.spec_from_file_location(name, file)
        assert spec is not None
        assert spec.loader is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        defined = [
            value
            for value in dict.fromkeys(filter(inspect.isclass, vars(module).values()))
            if issubclass(value, Scheme) and value.__module__ == name and hasattr(value, "name")
        ]
        if not defined:
            raise PluginError("it defines no subclass of designer.scheme.Scheme with a name")
        _add([Entry(_checked(value), str(path), str(file)) for value in defined])


def plugin_files() -> list[str]:
    """The files that `load_plugin` has run, for a worker process to run too."""
    return list(dict.fromkeys(entry.file for entry in _added if entry.file))


def load_plugins(files: Iterable[str]) -> None:
    for file in files:
        load_plugin(file)


def _add(new: list[Entry]) -> None:
    _warn_of_replacements(new, _installed())
    _added.extend(new)


def _warn_of_replacements(new: Iterable[Entry], installed: list[Entry]) -> None:
    for entry in new:
        if entry.replaces_built_in(installed):
            warn(
                f"'{entry.scheme.name}' from {entry.origin} replaces the built-in one of that "
                "name. Rename it to have both."
            )


@cache
def _installed() -> list[Entry]:
    found = []
    everything = entry_points()
    for point in (point for group in GROUPS for point in everything.select(group=group)):
        origin = _name_and_version(point.dist) if point.dist else point.value
        with _skipping_on_failure(f"'{point.name}' ({point.value}, from {origin})"):
            found.append(Entry(_checked(point.load()), origin))
    _warn_of_replacements(found, found)
    return found


@cache
def _name_and_version(distribution: Distribution) -> str:
    facts = distribution.metadata  # which parses the whole file each time
    return f"{facts['Name']} {facts['Version']}"


@contextmanager
def _skipping_on_failure(plugin: str) -> Iterator[None]:
    try:
        # A stray print must not spoil --json.
        with redirect_stdout(sys.stderr), running_plugin_code(plugin):
            yield
    except PluginFailure as failure:
        warn(f"plugin {plugin} failed to load and is left out: {failure.cause}.")


def _checked(candidate: object) -> Scheme:
    scheme = candidate() if inspect.isclass(candidate) else candidate
    if not isinstance(scheme, Scheme):
        raise PluginError("it is not a subclass of designer.scheme.Scheme")
    if not NAME.fullmatch(str(getattr(scheme, "name", ""))):
        raise PluginError("its `name` must be a letter and up to 39 letters, digits, - or _")
    if not isinstance(scheme.hops, range) or not scheme.hops:
        raise PluginError("its `hops` must be a range, such as range(2, 3)")
    if not all(isinstance(parameter, AnyParameter) for parameter in scheme.parameters):
        raise PluginError("its `parameters` must each be a Parameter, a PerHop or a Tuned")
    if any(isinstance(parameter, Tuned) for parameter in scheme.parameters[:-1]):
        raise PluginError("only its last parameter may be Tuned")
    return scheme
