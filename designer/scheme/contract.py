"""The base class of every scheme."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar, Self

from designer.loss.links import Links
from designer.packets.nodes import Chain, PacketChain
from designer.packets.sizing import Layout, Sizes
from designer.scheme.parameters import AnyParameter
from designer.scheme.values import Code, DiagramRows, Goal, Hints, HopFormat, Published, Traffic
from designer.support.arrays import Mask
from designer.support.limits import MAX_HOPS


class Scheme(ABC):
    """A family of codes, seen three ways that must agree: `sizes`, `lost` and `codec`.

    Every code that the parameters allow must keep its guarantee: nothing is lost while hop h
    erases at most N[h] of any T + 1 consecutive packets. The core offers only sum(N) <= T.
    The methods after `codec` are optional; they make the search quicker or the output fuller.
    Hops count from 0.

    Attributes:
        name: A letter and up to 39 letters, digits, `-` or `_`.
        summary: One line for `designer schemes`.
        hops: The numbers of hops that the scheme serves.
        parameters: What sets one code apart from another, besides T and N.
        adapts: Whether a relay changes a message's share of the packet with the erasures it saw.
        has_guarantee: False for codes with no worst case. N is then 0 on every hop, and the
            scheme sits out requests that give `--N`.
        loss_fields: For a scheme whose loss depends on the field, the fields worth searching,
            the most likely first. The core then calls every method on `for_field(size)`.
        bound_field: The field that `for_field` set, or None.
    """

    name: ClassVar[str]
    summary: ClassVar[str] = ""
    hops: ClassVar[range] = range(1, MAX_HOPS + 1)
    parameters: ClassVar[Sequence[AnyParameter]] = ()
    adapts: ClassVar[bool] = False
    has_guarantee: ClassVar[bool] = True
    loss_fields: ClassVar[tuple[int, ...]] = ()
    bound_field: int | None = None

    @abstractmethod
    def sizes(self, code: Code) -> Sizes:
        """The `code` in symbols. The search calls this for every code, so keep it quick."""

    @abstractmethod
    def lost(self, code: Code, erased: Mask) -> Mask:
        """The erasure model: which messages the codec would lose.

        Args:
            code: The code.
            erased: Booleans of shape (hops, slots). No slot before the first was erased.

        Returns:
            Booleans of shape (slots - T,), one for each message that is due within the pattern.
        """

    def codec(self, code: Code, layout: Layout) -> Chain | PacketChain:
        """Fresh nodes for the `code`, with the field and byte lengths of the `layout`.

        The core checks input lengths and hides results from before slot T. Only a `PacketScheme`
        gives a `PacketChain`. A scheme without this method still competes, marked as unverified.
        """
        raise NotImplementedError

    def for_field(self, size: int) -> Self:
        """This scheme with its coefficients in GF(`size`). Without `loss_fields`, itself."""
        if not self.loss_fields or self.bound_field == size:
            return self
        bound = copy.copy(self)
        bound.bound_field = size
        return bound

    def code_period(self, code: Code) -> int | None:
        """The slots after which the `code` repeats itself; None to have the core find out."""
        return None

    # For people and for exports.

    def in_words(self, code: Code, traffic: Traffic) -> str | None:
        """What the nodes do, as a sentence or two of instructions to a network engineer.

        Such as "Send each message again 120 ms later." `traffic.span(slots)` words a delay.
        """
        return None

    def wire_format(self, code: Code) -> Sequence[HopFormat]:
        """One entry for each hop, for those who implement the `code` from an export."""
        return ()

    def diagram_rows(self, code: Code) -> Sequence[DiagramRows] | None:
        """For each hop, when one message's symbols cross it; None to have the codec observed."""
        return None

    def passes_erasures_on(self, code: Code) -> bool | None:
        """Whether some relay sends nothing when it gets nothing; None to have the codec tried."""
        return None

    def published(self, code: Code, layout: Layout, links: Links) -> Published | None:
        """The figures that the scheme's paper gives for this `code` on these `links`."""
        return None

    # Formulas, which spare the search its simulations.

    def exact_loss(self, code: Code, links: Links) -> float | None:
        """The share of messages lost on these `links`, or None to have it estimated."""
        return None

    def exact_frame_loss(self, code: Code, links: Links, frame: int) -> float | None:
        """The share of frames that lose a message, or None to have it estimated.

        Frame f is the `frame` messages from slot f * frame on.
        """
        return None

    def loss_lower_bound(self, code: Code, links: Links) -> float:
        """Never above the true loss on these `links`. The search drops codes on its strength."""
        return self.exact_loss(code, links) or 0.0

    def partial_loss_bound(self, code: Code, links: Links, rate: float) -> float:
        """A loss that no way of completing the `code` goes below while it has at least this `rate`.

        It is asked with no parameter set, and again as each but the last is added. Give 1 if no
        completion has the rate. The search drops whole ranges of codes on its strength.
        """
        return 0.0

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

    def rate_upper_bound(self, code: Code) -> float:
        """For a scheme with a `Tuned` parameter: a rate that no value of it can pass."""
        return 1.0

    def survives(self, code: Code, bursts: Sequence[int]) -> bool | None:
        """Whether one burst on each hop, wherever they fall, is corrected; None to try `lost`.

        `bursts` has a length for each hop, in packets.
        """
        return None

    # Which codes to search.

    def delay(self, code: Code) -> int:
        """The slots that the `code` needs. Override this if the parameters, not T, set the delay.

        The search then lists codes at the full budget only, and lowers each one's T to this.
        """
        return code.T

    def redundant(self, code: Code, hints: Hints) -> bool:
        """True if another code of this scheme is as good in every way, so this can be skipped.

        It is asked with no parameter set, and again as each one is added.
        """
        return False

    def starts(self, k: int, N: tuple[int, ...], T: int) -> Iterable[Code]:
        """Codes with about k message symbols and guarantee N, to try before all are listed.

        T is the budget. The core fills in parameters that are left out, and drops misfits.
        """
        return [Code(k + sum(N) - 1, N, {})]

    def code_series(self, goal: Goal) -> Iterable[Sequence[Code]] | None:
        """The codes worth searching for this `goal`, in series; None to have every code listed.

        Along a series neither the rate nor the loss ever rises, so the search bisects it and rules
        out a whole stretch by its two ends. `CodeSeries` makes one without listing its codes.
        """
        return None


def overrides(scheme: Scheme, method: str) -> bool:
    """Whether the scheme has a `method` of its own, and not the default of `Scheme`."""
    return getattr(type(scheme), method) is not getattr(Scheme, method)


def hops_served(scheme: Scheme) -> str:
    """Such as `2` or `1-16`."""
    first, last = scheme.hops[0], scheme.hops[-1]
    return str(first) if first == last else f"{first}-{last}"
