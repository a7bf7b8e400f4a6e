"""Filling a new or empty folder, all or nothing."""

import os
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from designer.support.errors import InputError, quoted
from designer.support.files import reason


def fill(folder: str, contents: Mapping[str, str]) -> None:
    """`contents` gives each file's text by name. Missing parent folders are made too."""
    shown = quoted(folder, 200)
    if not folder:
        raise InputError("--dir is empty. Name a folder.")
    try:
        target = Path(os.path.realpath(folder))
        if target.exists() and not target.is_dir():
            raise InputError(f"{shown} is not a folder. Choose another place with --dir.")
        if target.exists() and any(target.iterdir()):
            raise InputError(f"{shown} is not empty. Choose a new or empty folder with --dir.")
        _draft_and_move(target, contents)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"cannot write {shown}: {reason(error)}. Choose another place with --dir."
        ) from None


def _draft_and_move(target: Path, contents: Mapping[str, str]) -> None:
    """A folder that exists is filled and not replaced, since a shell may be standing in it."""
    existing = next(place for place in (target, *target.parents) if place.exists())
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=existing) as draft, ExitStack() as undo:
        inner = Path(draft, target.relative_to(existing))
        inner.mkdir(parents=True, exist_ok=True)
        for name, text in contents.items():
            (inner / name).write_text(text, "utf-8")
        for drafted in list(Path(draft).iterdir()):
            moved = drafted.rename(existing / drafted.name)
            undo.callback(moved.rename, drafted)
        undo.pop_all()
