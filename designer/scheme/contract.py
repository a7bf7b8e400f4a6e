"""The base class of every scheme."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

from designer.packets.nodes import Chain, PacketChain
from designer.packets.sizing import Layout, Sizes
from designer.scheme.output_hooks import OutputHooks
from designer.scheme.parameters import AnyParameter
from designer.scheme.search_hooks import SearchHooks
from designer.scheme.values import Code
from designer.support.arrays import Mask
from designer.support.limits import MAX_HOPS


class Scheme(SearchHooks, OutputHooks, ABC):
    """A family of codes, seen three ways that must agree: `sizes`, `lost` and `codec`.

    Every code that the parameters allow must keep its guarantee: nothing is lost while hop h
    erases at most N[h] of any T + 1 consecutive packets. The core offers only sum(N) <= T.
    Hops count from 0. All that a scheme needs is here: `SearchHooks` only makes the search
    quicker, and `OutputHooks` the output fuller.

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

    def delay(self, code: Code) -> int:
        """The slots that the `code` needs. Override this if the parameters, not T, set the delay.

        The search then lists codes at the full budget only, and lowers each one's T to this.
        """
        return code.T

    def for_field(self, size: int) -> Self:
        """This scheme with its coefficients in GF(`size`). Without `loss_fields`, itself."""
        if not self.loss_fields or self.bound_field == size:
            return self
        bound = copy.copy(self)
        bound.bound_field = size
        return bound


def overrides(scheme: Scheme, method: str) -> bool:
    """Whether the scheme has a `method` of its own, or one from which the default derives it."""
    if method == "exact_loss" and overrides(scheme, "exact_frame_loss"):
        return True
    return getattr(type(scheme), method) is not getattr(Scheme, method)


def in_first_field(scheme: Scheme) -> Scheme:
    """The scheme, bound to its most likely field if its loss depends on one."""
    return scheme.for_field(scheme.loss_fields[0]) if scheme.loss_fields else scheme


def hops_served(scheme: Scheme) -> str:
    """Such as `2` or `1-16`."""
    first, last = scheme.hops[0], scheme.hops[-1]
    return str(first) if first == last else f"{first}-{last}"
