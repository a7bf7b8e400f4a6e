"""What a member of the family gets from its schedule: sizes, erasure model, bound and codec."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from designer.scheme import (
    Chain,
    Code,
    DiagonalRule,
    HopFormat,
    Layout,
    Links,
    Mask,
    Published,
    Scheme,
    Sizes,
    Traffic,
    WindowRule,
    count_work,
    element_bits,
    min_field_size,
)
from designer_schemes.adaptive_relay.plan import Plan, Schedule
from designer_schemes.common import DiagramRows, first_block_first, source_rows, with_relay_in_words

_OWN_PACKET_ERASED = [WindowRule((0,), range(1), 0)]


class AdaptiveFamily(Scheme):
    hops = range(2, 3)
    adapts = True
    long_code: ClassVar[bool] = False
    """Whether one MDS code covers all symbols of an erased message."""

    @abstractmethod
    def schedule(self, code: Code) -> Schedule:
        """How the relay of this `code` spreads a message over its packets."""

    def sizes(self, code: Code) -> Sizes:
        k, width, start = schedule = self.schedule(code)
        T, N1, a = code.T, code.N[0], code.a
        n1 = -(-k // a) * (a + N1)
        n2 = (T + 1 - N1) * width[0] + sum(width[start[0] + 1 :])
        field = min_field_size((a + N1, a), *self._relay_codes(code, schedule))
        return Sizes(k, (n1, n2), (0, T + 1), field)

    def lost(self, code: Code, erased: Mask) -> Mask:
        from designer_schemes.adaptive_relay.model import mark_losses

        lost = np.zeros(max(0, erased.shape[1] - code.T), bool)
        first, second = (np.require(row, bool, ["C", "W"]) for row in erased)
        count_work(0.02 * len(first) + 0.025 * np.count_nonzero(erased) * code.T)
        # Past hop 1's guarantee, the shares of every packet are worked out.
        places, N1 = np.flatnonzero(first), code.N[0]
        crowded = np.count_nonzero(places[N1:] - places[: max(0, len(places) - N1)] <= code.T)
        count_work(0.005 * int(crowded) * code.T**2)
        mark_losses(self._plan(code), first, second, lost)
        return lost

    def loss_lower_bound(self, code: Code, links: Links) -> float:
        """An erased message that hop 1's code cannot give back, or a received one lost on hop 2."""
        k, width, start = self.schedule(code)
        T, (N1, N2) = code.T, code.N
        blocks = -(-k // -(-k // code.a))
        rows, slots = -(-k // width[0]), T + 1 - start[0]
        used = range(slots) if rows + N2 == slots else (*range(rows), *range(slots - N2, slots))
        erased = links.at_least([DiagonalRule((0,), range(blocks + N1), blocks)])
        return erased + links.at_least([WindowRule((1,), used, N2, start[0])], _OWN_PACKET_ERASED)

    def partial_loss_bound(self, code: Code, links: Links, rate: float) -> float:
        """The same two ways to lose a message, for the shortest codes that have the `rate`."""
        a, (N1, N2) = code.a, code.N
        # The rate is at most blocks / (a + N1) on hop 1, and rows / (a + N2) on hop 2.
        blocks, rows = (max(1, math.ceil(rate * (a + N) - 1e-9)) for N in (N1, N2))
        if blocks > a:
            return 1.0
        erased = links.at_least([DiagonalRule((0,), range(blocks + N1), blocks)])
        if links.iid_losses is None:
            return erased  # where the relay's symbols lie matters then, and is not yet known
        return erased + links.at_least([WindowRule((1,), range(rows + N2), N2)], _OWN_PACKET_ERASED)

    def codec(self, code: Code, layout: Layout) -> Chain:
        from designer_schemes.adaptive_relay.nodes import chain

        return chain(self._plan(code), layout)

    def code_period(self, code: Code) -> int:
        return 1

    def passes_erasures_on(self, code: Code) -> bool:
        return False

    def in_words(self, code: Code, traffic: Traffic) -> str | None:
        relay = "The relay spreads each message over several packets"
        if code.N[0]:
            relay += ", sends more of it at once if it came late"
        if code.N[1]:
            relay += f", and adds parity for {code.N[1]} lost packet{'s' * (code.N[1] > 1)}"
        return with_relay_in_words(code, traffic, f"{relay}.")

    def diagram_rows(self, code: Code) -> list[DiagramRows]:
        """With no erasure, and with the longest burst on hop 1 that begins at the message."""
        from designer_schemes.adaptive_relay.shares import NO_RING, message_shares

        plan, relayed = self._plan(code), {}
        ages, by_age = np.arange(code.T + 1), np.empty(code.T + 1, np.int64)
        for burst in sorted({0, plan.N1}):
            message_shares(plan, ages < burst, NO_RING, 0, code.T, by_age)
            shares = [(age, share) for age, share in enumerate(by_age.tolist()) if share]
            case, last = " if erased" if burst else "", code.T - plan.N2
            relayed[f"message{case}"] = {age: share for age, share in shares if age <= last}
            relayed[f"parity{case}"] = {age: share for age, share in shares if age > last}
        return [source_rows(code, plan.k), relayed]

    def wire_format(self, code: Code) -> list[HopFormat]:
        k, width, start = schedule = self.schedule(code)
        a, N1 = code.a, code.N[0]
        shares = HopFormat(
            "shares",
            "Each of the last T + 1 messages' share, oldest first, cut off at n or filled up with "
            "zeros. `width` and `start` give the shares, by the erasures that a message has met. "
            "In a time diagram, `if erased` is a burst of N1 on hop 1 from the message on.",
            "Bit i is set if hop 1 erased the packet of i slots ago.",
            self._relay_codes(code, schedule),
            {"width": list(width), "start": list(start), "long_code": int(self.long_code)},
        )
        return [HopFormat.diagonal(first_block_first(a, N1), a, -(-k // a)), shares]

    def _relay_codes(self, code: Code, schedule: Schedule) -> list[tuple[int, int]]:
        k, width, N2 = schedule.k, schedule.width, code.N[1]
        short = {-(-k // w) for w in (width[:1] if self.long_code else width)}
        long = [(k + N2 * w, k) for w in width[1:]] if self.long_code else []
        return sorted({*[(rows + N2, rows) for rows in short], *long})

    def _plan(self, code: Code) -> Plan:
        k, width, start = self.schedule(code)
        layers, n2 = -(-k // code.a), self.sizes(code).n[1]
        N1, N2 = code.N
        return Plan(code.T, N1, N2, k, layers, n2, self.long_code, np.array(width), np.array(start))


def published_at(k: int, layout: Layout, header_bits: int, field: int | None = None) -> Published:
    """The same code at its paper's larger k. Without a `field`, the paper's must hold n2."""
    n1, n2 = (n * k // layout.sizes.k for n in layout.sizes.n)
    symbol_bits = element_bits(max(2, field or n2))
    header_symbols = -(-header_bits // symbol_bits)
    return Published(k, (n1, n2), symbol_bits, header_bits, k / max(n1, n2 + header_symbols))
