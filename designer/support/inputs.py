"""The files that a command reads, which none of its outputs may replace under any name or link."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_inputs: ContextVar[dict[object, str] | None] = ContextVar("inputs", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Spans one command. Outside one, a program may load a design and save it where it was."""
    token = _inputs.set({})
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(path: str | os.PathLike[str]) -> None:
    """Protect this file, which need not exist yet, for the rest of the command."""
    inputs = _inputs.get()
    if inputs is not None and not _is_stream(path):
        inputs.setdefault(file_identity(path), os.fspath(path))


def note_standard_input() -> None:
    """Protect the file that the shell gave as standard input, if it is one."""
    inputs = _inputs.get()
    try:
        status = os.fstat(0)
    except OSError:
        return
    if inputs is not None and stat.S_ISREG(status.st_mode):
        inputs.setdefault((status.st_dev, status.st_ino), "on standard input")


def input_at(path: str | os.PathLike[str]) -> str | None:
    """The name of the input that this path leads to, if it does."""
    return (_inputs.get() or {}).get(file_identity(path))


def file_identity(path: str | os.PathLike[str]) -> object:
    """Equal for any two names of one file: by link, by letter case, or by another mount."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    except ValueError:  # a zero byte in the name
        return os.fspath(path)
    return status.st_dev, status.st_ino


def _is_stream(path: str | os.PathLike[str]) -> bool:
    """A terminal or /dev/null may be read and written by one command."""
    return os.path.exists(path) and not os.path.isfile(path)
