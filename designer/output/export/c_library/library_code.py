"""A design in the terms of the C library: legs of stages that send linear combinations."""

from collections.abc import Sequence
from dataclasses import dataclass

from designer.coding import galois_field
from designer.coding.mds import parity_matrix
from designer.loss.rules import DiagonalRule
from designer.packets.linear import EncodeHop, LinearCode, Own, Terms
from designer.packets.linear_path import Leg, Stage
from designer.packets.sizing import Layout
from designer.plugins import registry
from designer.scheme import Code, DiagonalScheme, Scheme
from designer.scheme.linear import Linear, LinearPacketScheme, LinearScheme, path_of

_DERIVED_CODECS = (LinearScheme.codec, LinearPacketScheme.codec, DiagonalScheme.codec)


@dataclass(frozen=True)
class LibraryCode:
    """All that the library needs to know of a code.

    Attributes:
        code: What holds for the whole path: k, the seed, peeling and padding.
        legs: The stages, from one node that has the messages to the next.
        relay_delay: The slots for which relays hold a message back, in all.
        fixed_marks: For a hop whose header marks lost messages otherwise than a linear code's
            does, the age that each bit is about, from the first bit on.
    """

    code: LinearCode
    legs: Sequence[Leg]
    relay_delay: int
    fixed_marks: dict[int, Sequence[int]]


def has_library(scheme: Scheme) -> bool:
    """Whether the scheme's codec is one that the core derives, and so one that C can match."""
    return type(scheme).codec in _DERIVED_CODECS


def schemes_with_library() -> list[str]:
    """Their names, for the message that refuses another."""
    return sorted(name for name, scheme in registry.schemes().items() if has_library(scheme))


def library_code(scheme: Scheme, code: Code, layout: Layout) -> LibraryCode:
    """For a scheme that `has_library`."""
    if isinstance(scheme, Linear):
        path = path_of(scheme, code)
        return LibraryCode(path.code, path.legs, path.legs[-1].start, {})
    assert isinstance(scheme, DiagonalScheme)
    segments, k = scheme.rules(code), layout.sizes.k
    ends = [segment.shift for segment in segments[1:]] + [code.T]
    hops = [_diagonal_hop(segment, k, layout.field_size) for segment in segments]
    # Each segment counts its slots from 0, so the zeros that a relay sends at first can be lost.
    legs = [
        Leg((Stage(_hops_of(segment), hop.slots, k, separate=False),), 0, end - segment.shift)
        for segment, hop, end in zip(segments, hops, ends, strict=True)
    ]
    marks: dict[int, Sequence[int]] = {
        segment.hops[0]: segment.offsets[: segment.tolerated + 1][::-1] for segment in segments[1:]
    }
    return LibraryCode(LinearCode(hops[:1], k), legs, segments[-1].shift, marks)


def _hops_of(segment: DiagonalRule) -> range:
    return range(segment.hops[0], segment.hops[-1] + 1)


def _diagonal_hop(segment: DiagonalRule, k: int, field_size: int) -> EncodeHop:
    """The message, then each parity block symbol by symbol."""
    offsets, block = segment.offsets, k // segment.k
    parity = parity_matrix(galois_field(field_size), len(offsets), segment.k).tolist()
    repairs = [
        Terms((sent - offsets[i], i * block + within, factor) for i, factor in enumerate(factors))
        for sent, factors in zip(offsets[segment.k :], parity, strict=True)
        for within in range(block)
    ]
    return EncodeHop([[Own(), *repairs]])
