"""A design for each source, sized to share one packet, and the codec of the pair."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from designer.design.record import Design, build
from designer.packets.nodes import Chain, Source
from designer.problem.resolved import Problem
from designer.region.codes import SourceCode, undominated
from designer.scheme import Layout
from designer.search.candidate import Candidate
from designer.support.errors import InputError, NoDesignError

_PAYLOADS = 600


@dataclass(frozen=True)
class Mix:
    """A design for each source. The relay's packet is that of the first, then that of the second.

    Attributes:
        designs: Each has two hops: its source's link, and its part of the shared link.
        wanted: The effective rates that were asked for.
    """

    designs: tuple[Design, Design]
    wanted: tuple[float, float]

    @property
    def link_bytes(self) -> tuple[int, int, int]:
        """The packet on the link of source 1, on that of source 2, and on the shared link."""
        one, two = self.designs
        return (
            one.hop_bytes[0],
            two.hop_bytes[0],
            one.hop_bytes[1] + two.hop_bytes[1] - one.overhead,
        )

    @property
    def rates(self) -> tuple[float, float]:
        """Effective rates: each payload over the longest packet, everything included."""
        one, two = (design.payload_bytes / max(self.link_bytes) for design in self.designs)
        return one, two

    @property
    def meets(self) -> bool:
        """Whether both sources get the rate that they `wanted`."""
        return all(rate >= wanted for rate, wanted in zip(self.rates, self.wanted, strict=True))

    def codec(self) -> "MixChain":
        """Fresh nodes: two sources, one relay and one destination."""
        chains = [design.codec() for design in self.designs]
        lengths = [design.hop_bytes[0] - design.overhead for design in self.designs]
        shares = [design.hop_bytes[1] - design.overhead for design in self.designs]
        sources = chains[0].source, chains[1].source
        return MixChain(sources, _SharedRelay(chains, lengths), _SharedDestination(chains, shares))

    def to_dict(self) -> dict[str, Any]:
        """The `mix` of `region --json`."""
        figures = {name: getattr(self, name) for name in ("wanted", "rates", "meets", "link_bytes")}
        return figures | {"designs": [design.to_dict() for design in self.designs]}


class _SharedRelay:
    def __init__(self, chains: Sequence[Chain], lengths: Sequence[int]) -> None:
        self._relays, self._lengths = [chain.relays[0] for chain in chains], lengths

    def forward(self, first: bytes | None, second: bytes | None) -> bytes | None:
        """One packet from each source, or None for an erasure."""
        # Both are checked before either relay moves on a slot.
        for packet, length in zip((first, second), self._lengths, strict=True):
            _check_length(packet, length)
        one, two = self._relays[0].forward(first), self._relays[1].forward(second)
        return None if one is None or two is None else one + two


class _SharedDestination:
    def __init__(self, chains: Sequence[Chain], shares: Sequence[int]) -> None:
        self._nodes, self._shares = [chain.destination for chain in chains], shares

    def receive(self, packet: bytes | None) -> tuple[bytes | None, bytes | None]:
        """Each source's message of T slots ago."""
        _check_length(packet, sum(self._shares))
        cut = self._shares[0]
        one, two = (None, None) if packet is None else (packet[:cut], packet[cut:])
        return self._nodes[0].receive(one), self._nodes[1].receive(two)


class MixChain(NamedTuple):
    """The nodes of a mix. Each is called once a slot, and None stands for an erased packet.

    Attributes:
        sources: Each one's `send(payload)` gives the packet for its own link.
        relay: `forward(first, second)` takes both links' packets and gives the shared link's.
        destination: `receive(packet)` gives both sources' messages of T slots ago; None if lost.
    """

    sources: tuple[Source, Source]
    relay: _SharedRelay
    destination: _SharedDestination


def _check_length(packet: bytes | None, length: int) -> None:
    if packet is not None and len(packet) != length:
        raise InputError(
            f"this link's packet is {length} bytes, but {len(packet)} were given. "
            "Pass None for a damaged packet; the slot was not used."
        )


def best_mix(
    problems: Sequence[Problem],
    codes: Sequence[Mapping[str, list[SourceCode]]],
    wanted: tuple[float, float],
) -> Mix:
    """The mix that passes both wanted rates by the largest factor, or misses them by the least."""
    budget = problems[0].budget
    ones, twos = options = [_sized(p, c) for p, c in zip(problems, codes, strict=True)]
    first, second = (
        np.array([(fit.payload_bytes, *fit.hop_bytes) for _, fit in found]).reshape(-1, 3).T
        for found in options
    )
    first = first[..., None]
    shared = first[2] + second[2] - budget.overhead
    longest = np.maximum(np.maximum(first[1], second[1]), shared)
    margin = np.minimum(first[0] / wanted[0], second[0] / wanted[1]) / longest
    margin[longest > budget.max_bytes] = 0
    if not margin.any():
        raise NoDesignError(f"no two codes fit in {budget.max_bytes} bytes. Raise --max-bytes.")
    row, column = np.unravel_index(margin.argmax(), margin.shape)
    one, two = (
        build(candidate.scheme, candidate.code, fit, None, problem)
        for (candidate, fit), problem in zip((ones[row], twos[column]), problems, strict=True)
    )
    return Mix((one, two), wanted)


def _sized(
    problem: Problem, codes: Mapping[str, list[SourceCode]]
) -> list[tuple[Candidate, Layout]]:
    """For each payload, the layouts that no other beats on both links."""
    shortlist = [code for found in codes.values() for code in undominated(found)]
    most = int(problem.budget.max_bytes * max(code.cap for code in shortlist))
    payloads = np.unique(np.linspace(1, max(1, most), _PAYLOADS).astype(int))
    options = []
    for payload in payloads.tolist():
        budget = replace(problem.budget, payload=payload)
        candidates = [Candidate(code.scheme, code.code) for code in shortlist]
        fits = [(c, fit) for c in candidates if isinstance(fit := c.fit(budget), Layout)]
        shortest = budget.max_bytes + 1
        for candidate, fit in sorted(fits, key=lambda pair: pair[1].hop_bytes[::-1]):
            if fit.hop_bytes[0] < shortest:
                options.append((candidate, fit))
                shortest = fit.hop_bytes[0]
    return options
