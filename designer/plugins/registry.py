"""Finding schemes: entry points in the group `designer.schemes`, and files given by hand."""

import importlib.util
import inspect
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import NamedTuple

from designer.scheme.contract import Scheme
from designer.scheme.parameters import AnyParameter, Tuned
from designer.support.errors import InputError, PluginError, quoted, warn
from designer.support.files import FilePath

GROUP = "designer.schemes"
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,39}")


class Entry(NamedTuple):
    scheme: Scheme
    origin: str
    file: str | None = None
    """Set where the scheme came from `load_plugin`, so that worker processes can load it too."""


_added: list[Entry] = []


def entries() -> dict[str, Entry]:
    """Every scheme by name, in alphabetical order."""
    found: dict[str, Entry] = {}
    for entry in [*_installed(), *_added]:
        if other := found.get(entry.scheme.name):
            raise PluginError(
                f"two plugins are named '{entry.scheme.name}': {other.origin} and {entry.origin}. "
                "Rename or remove one."
            )
        found[entry.scheme.name] = entry
    return dict(sorted(found.items()))


def schemes() -> dict[str, Scheme]:
    """Every scheme by name, in alphabetical order."""
    return {name: entry.scheme for name, entry in entries().items()}


def find(name: str) -> Scheme:
    known = schemes()
    if name not in known:
        from difflib import get_close_matches

        close = get_close_matches(name[:100].lower(), known, n=1)
        fix = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(known)}."
        raise InputError(f"no scheme is named {quoted(name)}. {fix}")
    return known[name]


def register(scheme: Scheme | type[Scheme]) -> None:
    """Add a scheme for the rest of this process."""
    checked = _checked(scheme)
    _added.append(Entry(checked, f"{type(checked).__module__}:{type(checked).__name__}"))


def load_plugin(path: FilePath) -> None:
    """Run a Python file and add the schemes that it defines. A failure is a warning."""
    try:
        file = Path(path).resolve(strict=True)
    except (OSError, ValueError):
        file = Path()
    if not file.is_file() or file.suffix != ".py":
        raise InputError(f"--plugin {quoted(path, 200)} is not a Python file. Check the path.")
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
        _added.extend([Entry(_checked(value), str(path), str(file)) for value in defined])


def described(error: BaseException) -> str:
    """A plugin's exception, for a one-line message."""
    text = str(error).rstrip(".")
    return text if isinstance(error, PluginError) else f"{type(error).__name__}: {text}"


@cache
def _installed() -> list[Entry]:
    found = []
    for point in entry_points(group=GROUP):
        origin = f"{point.dist.name} {point.dist.version}" if point.dist else point.value
        with _skipping_on_failure(f"'{point.name}' ({point.value}, from {origin})"):
            found.append(Entry(_checked(point.load()), origin))
    return found


@contextmanager
def _skipping_on_failure(plugin: str) -> Iterator[None]:
    try:
        with redirect_stdout(sys.stderr):  # a stray print must not spoil --json
            yield
    except (Exception, SystemExit) as error:
        warn(f"plugin {plugin} failed to load and is left out: {described(error)}.")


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
