"""The optional methods of a scheme that make the search quicker."""

from collections.abc import Iterable, Sequence
from typing import ClassVar

from designer.loss.links import Links
from designer.scheme.values import Code, Goal, Hints
from designer.support.arrays import Mask


class SearchHooks:
    """Part of every `Scheme`. Without these the search lists every code and simulates its loss."""

    has_guarantee: ClassVar[bool]

    # Formulas, in place of runs of the erasure model.

    def exact_loss(self, code: Code, links: Links) -> float | None:
        """The share of messages lost on these `links`, or None to have it estimated."""
        return self.exact_frame_loss(code, links, 1)

    def exact_frame_loss(self, code: Code, links: Links, frame: int) -> float | None:
        """The share of frames that lose a message, or None to have it estimated.

        Frame f is the `frame` messages from slot f * frame on. A frame of 1 is a message, so a
        scheme that has this formula needs no `exact_loss`.
        """
        return None

    def survives(self, code: Code, bursts: Sequence[int]) -> bool | None:
        """Whether one burst on each hop, wherever they fall, is corrected; None to try `lost`.

        `bursts` has a length for each hop, in packets.
        """
        return None

    def code_period(self, code: Code) -> int | None:
        """The slots after which the `code` repeats itself; None to have the core find out."""
        return None

    # Bounds, which rule codes out for certain.

    def loss_lower_bound(self, code: Code, links: Links) -> float:
        """Never above the true loss on these `links`. The search drops codes on its strength."""
        return self.exact_loss(code, links) or 0.0

    def partial_loss_bound(self, code: Code, links: Links, rate: float) -> float:
        """A loss that no way of completing the `code` goes below while it has at least this `rate`.

        It is asked with no parameter set, and again as each but the last is added. Give 1 if no
        completion has the rate. The search drops whole ranges of codes on its strength.
        """
        return 0.0

    def rate_upper_bound(self, code: Code) -> float:
        """For a scheme with a `Tuned` parameter: a rate that no value of it can pass."""
        return 1.0

    # Estimates, which decide where the work goes.

    def screening_loss(self, code: Code, links: Links) -> float | None:
        """A quick estimate of the loss on these `links`, or None. It is never printed.

        The search measures only those codes whose estimate comes near to winning.
        """
        return None

    def rough_lost(self, code: Code, erased: Sequence[Mask], slots: int) -> Mask | None:
        """A quick model that loses nearly the same messages as the true one, or None.

        It takes and gives what `PacketScheme.lost_packets` does. Simulation then runs mostly on
        this and measures the difference on some samples, so printed figures are the true model's.
        """
        return None

    # Which codes to search.

    def redundant(self, code: Code, hints: Hints) -> bool:
        """True if another code of this scheme is as good in every way, so this can be skipped.

        It is asked with no parameter set, and again as each one is added.
        """
        return False

    def starts(self, k: int, N: tuple[int, ...], T: int) -> Iterable[Code]:
        """Codes with about k message symbols and guarantee N, to try before all are listed.

        T is the budget. The core fills in parameters that are left out, and drops misfits. It
        expects a smaller k to have a lower rate and loss, so give none for a k that is too long.
        """
        return [Code(k + sum(N) - 1 if self.has_guarantee else T, N, {})]

    def code_series(self, goal: Goal) -> Iterable[Sequence[Code]] | None:
        """The codes worth searching for this `goal`, in series; None to have every code listed.

        Along a series neither the rate nor the loss ever rises, so the search bisects it and rules
        out a whole stretch by its two ends. `CodeSeries` makes one without listing its codes.
        """
        return None
