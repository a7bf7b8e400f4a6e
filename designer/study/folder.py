"""The results folder. Each finished point is one file, named by its task's hash."""

import json
from importlib.metadata import version
from pathlib import Path

from designer.study.schema import FORMAT_VERSION
from designer.study.work import NO_FIT, OK, Outcome
from designer.support.distribution import DISTRIBUTION
from designer.support.errors import InputError
from designer.support.files import check_writable, read_text, reason, write_atomically
from designer.support.limits import MAX_DESIGN_BYTES

INDEX, CSV, JSON, COMPARISON = "index.html", "results.csv", "results.json", "comparison.csv"
POINTS, PLOTS = "points", "plots"


class Folder:
    def __init__(self, path: str) -> None:
        self.path, self.version = Path(path).absolute(), version(DISTRIBUTION)
        try:
            if not path:
                raise ValueError("the name is empty")
            if not (self.path / POINTS).is_dir():
                self._refuse_others_files(path)
            (self.path / POINTS).mkdir(parents=True, exist_ok=True)
        except InputError:
            raise
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot use --out '{path}': {reason(error)}. Name a folder that you can write to."
            ) from None
        for name in (INDEX, CSV, JSON, COMPARISON):
            check_writable(self.path / name)

    def load(self, key: str) -> Outcome | None:
        """None unless the point is there and whole, so a damaged one is simply run again."""
        try:
            outcome = json.loads(
                read_text(self._point(key), MAX_DESIGN_BYTES, is_input=False), parse_constant=int
            )
        except (ValueError, RecursionError):
            return None
        if not isinstance(outcome, dict):
            return None
        stored = outcome.get("format_version")
        if type(stored) is int and stored > FORMAT_VERSION:
            raise InputError(f"{self.path} is from a newer designer. Upgrade, or change --out.")
        whole = outcome.get("status") in (OK, NO_FIT) and isinstance(outcome.get("warnings"), list)
        return outcome if whole and stored == FORMAT_VERSION else None

    def save(self, key: str, outcome: Outcome) -> Outcome:
        stamped = {"format_version": FORMAT_VERSION, "designer": self.version} | outcome
        write_atomically(self._point(key), json.dumps(stamped, allow_nan=False) + "\n")
        return stamped

    def write(self, name: str, content: str | bytes) -> None:
        (self.path / name).parent.mkdir(exist_ok=True)
        write_atomically(self.path / name, content)

    def _point(self, key: str) -> Path:
        return self.path / POINTS / f"{key}.json"

    def _refuse_others_files(self, shown: str) -> None:
        for name in (INDEX, CSV, JSON, COMPARISON, PLOTS):
            if (self.path / name).exists():
                raise InputError(
                    f"{shown} holds a {name} that no study wrote. Choose another --out."
                )
