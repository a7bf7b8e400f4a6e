"""The base class of every scheme."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar

from designer.loss.links import Links
from designer.packets.nodes import Chain
from designer.packets.sizing import Layout, Sizes
from designer.scheme.parameters import AnyParameter
from designer.scheme.values import Code, Hints, HopFormat, Published
from designer.support.arrays import Mask
from designer.support.limits import MAX_HOPS


class Scheme(ABC):
    """A family of codes, seen three ways that must agree: `sizes`, `lost` and `codec`.

    Every code that the parameters allow must keep its guarantee: nothing is lost while hop h
    erases at most N[h] of any T + 1 consecutive packets. The core offers only sum(N) <= T.
    The methods after `codec` are optional; they make the search quicker or the exports fuller.
    """

    name: ClassVar[str]
    summary: ClassVar[str] = ""
    hops: ClassVar[range] = range(1, MAX_HOPS + 1)
    parameters: ClassVar[Sequence[AnyParameter]] = ()
    adapts: ClassVar[bool] = False
    """Whether a relay changes a message's share of the packet with the erasures that it saw."""

    @abstractmethod
    def sizes(self, code: Code) -> Sizes:
        """The code in symbols. The search calls this for every code, so keep it quick."""

    @abstractmethod
    def lost(self, code: Code, erased: Mask) -> Mask:
        """The erasure model: given erased[hop, slot], which messages the codec would lose.

        The result has one entry for each message that is due within the pattern, so T fewer
        than there are slots. No slot before the first was erased.
        """

    def codec(self, code: Code, layout: Layout) -> Chain:
        """Fresh nodes. The core checks input lengths and hides results from before slot T.

        A scheme without this method still competes, marked as unverified.
        """
        raise NotImplementedError

    def wire_format(self, code: Code) -> Sequence[HopFormat]:
        """One entry for each hop, for those who implement the code from an export."""
        return ()

    def published(self, code: Code, layout: Layout, links: Links) -> Published | None:
        """The figures that the scheme's paper gives for this code."""
        return None

    def exact_loss(self, code: Code, links: Links) -> float | None:
        """The loss by formula, or None to have it estimated from `lost`."""
        return None

    def loss_lower_bound(self, code: Code, links: Links) -> float:
        """Never above the true loss. The search drops codes on the strength of this."""
        return self.exact_loss(code, links) or 0.0

    def rate_upper_bound(self, code: Code) -> float:
        """For a scheme with a `Tuned` parameter: a rate that no value of it can pass."""
        return 1.0

    def survives(self, code: Code, bursts: Sequence[int]) -> bool | None:
        """Whether one burst on each hop, wherever they fall, is corrected; None to try `lost`."""
        return None

    def delay(self, code: Code) -> int:
        """Override this if the parameters, not T, set the delay.

        The search then lists codes at the full budget only, and lowers each one's T to this.
        """
        return code.T

    def redundant(self, code: Code, hints: Hints) -> bool:
        """True if another code of this scheme is as good in every way, so this can be skipped.

        It is asked with no parameter set, and again as each one is added.
        """
        return False

    def starts(self, k: int, N: tuple[int, ...], T: int) -> Iterable[Code]:
        """Codes with about k message symbols and guarantee N, to start a sampled search from.

        T is the budget. The core fills in parameters that are left out, and drops misfits.
        """
        return [Code(k + sum(N) - 1, N, {})]


def overrides(scheme: Scheme, method: str) -> bool:
    return getattr(type(scheme), method) is not getattr(Scheme, method)


def hops_served(scheme: Scheme) -> str:
    """Such as `2` or `1-16`."""
    first, last = scheme.hops[0], scheme.hops[-1]
    return str(first) if first == last else f"{first}-{last}"
