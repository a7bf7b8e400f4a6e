"""What `verify` found."""

from dataclasses import dataclass

from designer.verify.counterexample import Counterexample


@dataclass(frozen=True)
class Check:
    """One claim of a design file, and what became of it.

    Attributes:
        name: The claim, in a word or two.
        passed: False if it was shown to be wrong.
        detail: What was done, and what was seen.
        counterexample: Erasures that break the claim, if that is how it failed.
        checked: False if it could be neither confirmed nor refuted; `detail` says why.
    """

    name: str
    passed: bool
    detail: str
    counterexample: Counterexample | None = None
    checked: bool = True


@dataclass(frozen=True)
class Verdict:
    """Every check of one design.

    Attributes:
        method: How the guarantee was tried: "exhaustive" or "sampled". None if there is none, or
            if no codec could be run.
        patterns: How many patterns that took.
        checks: In the order in which they are printed.
    """

    method: str | None
    patterns: int
    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def conclusion(self) -> str:
        """The last line of the output."""
        if not self.passed:
            return "Verification failed."
        left = " and the ".join(check.name for check in self.checks if not check.checked)
        return f"Verified, except for the {left}." if left else "Verified."
