"""From a scheme's name to the files of its package."""

import re
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import NamedTuple

from designer.plugins import registry
from designer.plugins.scaffold.folder import fill
from designer.support.errors import InputError, quoted


class Package(NamedTuple):
    folder: Path
    scheme_file: Path


def create(name: str, folder: str | None = None) -> Package:
    """Write the package into `folder`, or ./NAME, all or nothing."""
    _check_name(name)
    words = _words(name)
    # The affixes keep names such as `json` and `class` clear of Python's own.
    module = "_".join(["designer", "scheme", *words])
    values = {
        "name": name,
        "module": module,
        "distribution": module.replace("_", "-"),
        "class_name": "".join(map(str.capitalize, words)) + "Scheme",
    }

    def rendered(template: str) -> str:
        text = (files(__package__) / "templates" / f"{template}.tmpl").read_text("utf-8")
        return Template(text).substitute(values)

    folder = name if folder is None else folder
    fill(
        folder,
        {
            "pyproject.toml": rendered("pyproject.toml"),
            "README.md": rendered("README.md"),
            f"{module}.py": rendered("scheme.py"),
            f"test_{module}.py": rendered("test.py"),
        },
    )
    return Package(Path(folder), Path(folder, f"{module}.py"))


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", name.lower())


def _check_name(name: str) -> None:
    if not registry.NAME.fullmatch(name):
        raise InputError(
            f"{quoted(name)} cannot name a scheme. Use a letter, then up to 39 letters, digits, "
            "- or _."
        )
    # pip ignores case and separators, so it would replace one such package with the other.
    for taken, entry in registry.entries().items():
        if _words(taken) == _words(name):
            raise InputError(f"the name '{taken}' is taken by {entry.origin}. Choose another.")
