"""The plain values that pass between a scheme and the core."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from designer.loss.links import Links
from designer.packets.budget import Budget
from designer.support import units

DiagramRows = Mapping[str, Mapping[int, object]]
"""One hop of a time diagram: for each label, a mark for some slots, counted from the message's."""


class Code(NamedTuple):
    """One member of a scheme.

    Attributes:
        T: The delay: message t is due in slot t + T.
        N: The guarantee: for each hop, the erasures that are survived in any T + 1 packets.
        params: A value for each of the scheme's parameters, by name.
    """

    T: int
    N: tuple[int, ...]
    params: Mapping[str, Any]

    @property
    def a(self) -> int:
        """T + 1 - sum(N): the slots left when every hop spends its erasures in turn."""
        return self.T + 1 - sum(self.N)


@dataclass(frozen=True)
class Traffic:
    """What is known of the stream that a code will carry.

    Attributes:
        interval: Seconds from one message to the next; None if the request is in slots alone.
        payload: Bytes in a message; None if the design may choose.
        frame: Messages in a frame; None if they form no frames.
        rtt: Seconds for a round trip of the whole path; None if nothing is to be sent again.
        back_to_back: Whether a frame's messages may all come at once, and not evenly.
        jitter: Seconds by which the whole path may deliver a packet later than the quickest. It is
            off the budget already, so a receiver's latency must have it added.
    """

    interval: Fraction | None = None
    payload: int | None = None
    frame: int | None = None
    rtt: Fraction | None = None
    back_to_back: bool = False
    jitter: Fraction = Fraction(0)

    def longest_wait(self, slots: int) -> int:
        """The most intervals that it takes for so many more messages to come.

        >>> Traffic(frame=10, back_to_back=True).longest_wait(13), Traffic().longest_wait(13)
        (20, 13)
        """
        step = self.frame if self.frame and self.back_to_back else 1
        return -(-slots // step) * step

    def span(self, slots: int) -> str:
        """This many slots in words: in time, if the interval is known.

        >>> Traffic(Fraction(1, 50)).span(6), Traffic().span(1)
        ('120 ms', '1 slot')
        """
        if self.interval is None:
            return f"{slots:,} slot{'s' * (slots != 1)}"
        return units.time_in_words(slots * self.interval)


@dataclass(frozen=True, kw_only=True)
class Goal:
    """What a search is for, so that a scheme can offer only the codes that may serve it.

    Attributes:
        T: The delay budget in slots.
        N: The least guarantee on each hop; zeros where none is asked for.
        bursts: The burst to survive on each hop; zeros likewise.
        links: The hops.
        budget: What a packet may hold.
        traffic: The stream.
        max_loss: The largest share of messages that may be lost; None for any.
        fixed: Parameters that the user has set. Codes with other values are dropped.
        max_frame_loss: The largest share of frames that may be lost. `max_loss` is no higher.
        spare_time: Seconds of the delay budget beyond `T` slots, which a program's timer may use.
    """

    T: int
    N: tuple[int, ...]
    bursts: tuple[int, ...]
    links: Links
    budget: Budget
    traffic: Traffic
    max_loss: float | None = None
    fixed: Mapping[str, Any] = field(default_factory=dict)
    max_frame_loss: float | None = None
    spare_time: Fraction = Fraction(0)


@dataclass(frozen=True)
class Hints:
    """What the search knows that may make some codes pointless to try.

    Attributes:
        spread: Gives the one guarantee with this total that is worth trying, for a scheme in
            which only the total matters.
        bursts_matter: False if every hop is i.i.d. and no burst has to be survived.
    """

    spread: Callable[[int], tuple[int, ...]]
    bursts_matter: bool


@dataclass(frozen=True)
class Published:
    """A code by its paper's own accounting.

    Attributes:
        k: Symbols in a message.
        n: For each hop, symbols in a packet.
        symbol_bits: Bits in a symbol.
        header_bits: Bits in the paper's header.
        rate_with_header: The rate with that header counted; None where the paper has none.
        loss_bound: The paper's upper bound on the loss; None where it has none.
    """

    k: int
    n: tuple[int, ...]
    symbol_bits: int
    header_bits: int = 0
    rate_with_header: float | None = None
    loss_bound: float | None = None


@dataclass(frozen=True)
class HopFormat:
    """What a hop's packets hold, for exports.

    Attributes:
        kind: A short label. docs/wire-format.md defines the built-in kinds.
        body: The symbols and their order, in words.
        header: The header's bits, in words.
        codes: The (n, k) of each of the toolkit's MDS codes in use; the file lists their matrices.
        numbers: Offsets, widths and the like, by lower-case name.
    """

    kind: str
    body: str
    header: str = ""
    codes: Sequence[tuple[int, int]] = ()
    numbers: Mapping[str, int | Sequence[int]] = field(default_factory=dict)

    @classmethod
    def diagonal(
        cls, offsets: Sequence[int], k: int, layers: int = 1, header: str = ""
    ) -> "HopFormat":
        """The format of an MDS code of `k` message blocks whose block i is sent at `offsets[i]`.

        A block is `layers` symbols, and `header` is the header's bits in words.
        """
        return cls(
            "diagonal",
            "n blocks of `layers` symbols, the first k being the message, then zeros if it is "
            "short. Block i of the packet in slot d + offsets[i] is symbol i of codeword d.",
            header,
            [(len(offsets), k)],
            {"n": len(offsets), "k": k, "layers": layers, "offsets": list(offsets)},
        )
