"""What the checks found."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

from designer.design.record import plain
from designer.scheme import Code
from designer.support import units
from designer.verify.counterexample import Counterexample


class Flaw(Exception):
    """A check failed. `code` is needed only if it is not the one that was being checked."""

    def __init__(
        self, detail: str, pattern: Counterexample | None = None, code: Code | None = None
    ) -> None:
        super().__init__(detail)
        self.pattern, self.code = pattern, code


@dataclass(frozen=True)
class Outcome:
    name: str
    status: Literal["passed", "failed", "skipped"]
    detail: str
    code: Mapping[str, Any] | None = None
    """The failing code: T, N and params, and its bytes if it had been laid out."""
    counterexample: Counterexample | None = None

    @property
    def label(self) -> str:
        word = {"passed": "ok", "failed": "FAIL", "skipped": "skip"}[self.status]
        return f"{word:<5}{self.name:<12}"

    def evidence(self) -> Iterator[str]:
        """The failing code and pattern, as lines that must not be wrapped."""
        if self.code:
            yield "code: " + _settings(self.code)
        if found := self.counterexample:
            yield from found.drawn().splitlines()
            yield f"{found.legend} Message {found.message} (^) is due in slot {found.due} (!)."


@dataclass(frozen=True)
class Report:
    scheme: str
    unverified: bool
    """True if the scheme has no codec, so that its claims were held only to each other."""
    codes: int
    checks: tuple[Outcome, ...]

    @property
    def failures(self) -> list[Outcome]:
        return [check for check in self.checks if check.status == "failed"]

    @property
    def verdict(self) -> str:
        names = ", ".join(check.name for check in self.failures)
        result = f"fails: {names}" if names else f"passes on {self.codes} codes"
        mark = " It is unverified: it has no codec." if self.unverified else ""
        return f"{self.scheme} {result}.{mark}"

    def to_dict(self) -> dict[str, Any]:
        return plain({"passed": not self.failures, **asdict(self)})


def _settings(code: Mapping[str, Any]) -> str:
    """Such as `T=5, N=2,3, j=1`."""
    flat = {"T": code["T"], "N": code["N"], **code["params"]}
    flat |= {name: value for name, value in code.items() if name not in Code._fields}
    return ", ".join(
        f"{name}={units.commas(value) if isinstance(value, tuple) else value}"
        for name, value in flat.items()
    )
