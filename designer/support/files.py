"""Reading text as people save it, and writing files all or nothing."""

import codecs
import os
import secrets
import stat
import sys
from pathlib import Path

from designer.support.errors import InputError
from designer.support.inputs import file_identity, input_at, note_input

FilePath = str | os.PathLike[str]

_DESCRIPTOR_FOLDERS = ("/dev/fd", "/proc/self/fd", "/proc/thread-self/fd")
_MAX_LINKS = 40

# UTF-32 LE first: its mark begins with that of UTF-16 LE.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark declares."""
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def reason(error: Exception) -> str:
    """The operating system's words, without the number and the path."""
    return getattr(error, "strerror", None) or str(error)


def read_text(path: FilePath, limit: int, *, is_input: bool = True) -> str:
    """A JSON or TOML file of at most `limit` bytes, in any Unicode encoding, with LF line ends.

    `is_input` is False for a file that the command itself keeps, and so may write again.
    """
    if is_input:
        note_input(path)
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {reason(error)}. Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path} is over the limit of {limit // 2**20} MiB. Check the path.")
    # These formats begin with an ASCII character, so a zero byte gives unmarked UTF-16 away.
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0), "utf-8")
    try:
        text = data.decode(marked_encoding(data) or unmarked)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is not Unicode text (see byte {error.start}). Save it as UTF-8."
        ) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def check_writable(path: FilePath) -> None:
    """Refuse an output path that is hopeless or an input, before the work that would fill it."""
    if not os.fspath(path) or os.path.isdir(path):
        raise InputError(f"cannot write '{path}': that is not a file name. Name a file.")
    if name := input_at(path):
        raise InputError(f"writing {path} would replace the input {name}. Name another file.")
    if _is_device(path) or _open_descriptor(path) is not None:
        return
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise InputError(f"cannot write {path}: its folder does not exist. Create it first.")
    if not os.access(folder, os.W_OK) or (os.path.exists(path) and not os.access(path, os.W_OK)):
        raise InputError(f"cannot write {path}: permission denied. Choose another place.")


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Afterwards the file is either whole or as it was before."""
    check_writable(path)
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        if (descriptor := _open_descriptor(path)) is not None:
            sys.stdout.flush()
            with open(descriptor, "wb", closefd=False) as file:
                file.write(data)
        elif _is_device(path):
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {reason(error)}. Free some space or choose another place."
        ) from None


def _open_descriptor(path: FilePath) -> int | None:
    """The descriptor that /dev/stdout, /dev/fd/3 or a link to one of them stands for.

    The shell may have opened it to append to a log, which opening the path anew would erase.
    """
    descriptor_folders = {os.path.realpath(folder) for folder in _DESCRIPTOR_FOLDERS}
    step = os.path.abspath(path)
    for _ in range(_MAX_LINKS):
        folder, name = os.path.split(step)
        if name.isdecimal() and os.path.realpath(folder) in descriptor_folders:
            return int(name)
        if not os.path.islink(step):
            break
        step = os.path.join(folder, os.readlink(step))
    return None


def _is_device(path: FilePath) -> bool:
    """Pipes and devices are written in place: a rename would destroy them."""
    return os.path.exists(path) and not os.path.isfile(path)


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def check_outputs(*paths: str | None) -> None:
    """`check_writable` for each path that was given; no two may be one file."""
    given = [path for path in paths if path is not None]
    for path in given:
        check_writable(path)
    if len({file_identity(path) for path in given}) < len(given):
        raise InputError(f"two outputs would both be written to {given[-1]}. Name another file.")
