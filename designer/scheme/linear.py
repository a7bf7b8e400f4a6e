"""Base classes for schemes that say only which combinations each node sends."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import Any, ClassVar, cast

import numpy as np

from designer.packets.linear import LinearCode
from designer.packets.linear_path import LinearPath
from designer.packets.nodes import Chain, PacketChain
from designer.packets.schedule import Schedule
from designer.packets.sizing import PREFERRED_FIELD, Layout, PacketSizes, Sizes, element_bits
from designer.scheme import linear_export
from designer.scheme.contract import Scheme
from designer.scheme.packet_scheme import PacketScheme
from designer.scheme.values import Code, DiagramRows, HopFormat
from designer.support.arrays import Mask


class Linear(Scheme):
    """What `LinearScheme` and `LinearPacketScheme` share.

    Attributes:
        loss_fields: GF(256), unless you name others. Set it to () if the loss is the same in every
            field, as it is with XOR or one Reed-Solomon code.
    """

    loss_fields: ClassVar[tuple[int, ...]] = (PREFERRED_FIELD,)

    @abstractmethod
    def linear_code(self, code: Code) -> LinearCode:
        """Which combinations each node sends. It must give the same answer every time."""

    def code_period(self, code: Code) -> int:
        return path_of(self, code).period

    def wire_format(self, code: Code) -> Sequence[HopFormat]:
        return linear_export.hop_formats(path_of(self, code))

    def diagram_rows(self, code: Code) -> Sequence[DiagramRows]:
        return linear_export.diagram_rows(path_of(self, code))

    def passes_erasures_on(self, code: Code) -> bool:
        return path_of(self, code).passes_erasures_on


class LinearScheme(Linear):
    """A family of linear codes with one packet a slot. Write `linear_code`; the rest follows.

    A slot's symbols share one packet. The erasure model and the codec run the same elimination,
    so they agree on every message. Override `sizes` if `linear_code` is slow.
    """

    def sizes(self, code: Code) -> Sizes:
        return path_of(self, code).sizes

    def lost(self, code: Code, erased: Mask) -> Mask:
        return _lost(self, path_of(self, code), list(erased), erased.shape[1])

    def codec(self, code: Code, layout: Layout) -> Chain:
        from designer.coding.linear.nodes import single_packet_chain

        return single_packet_chain(path_of(self.for_field(layout.field_size), code), layout)

    def corrects(self, linear: LinearCode, T: int, scattered: int, burst: int = 0) -> bool:
        """Whether a code loses nothing to `scattered` erasures, or one `burst`, in T + 1 slots.

        Use it in `linear_code` to check coefficients that were drawn at random. It tries
        C(T, scattered - 1) patterns from each slot of the period, in this scheme's field.

        Args:
            linear: A code whose relays all forward.
            T: The delay.
            scattered: Erasures anywhere in the T + 1 slots.
            burst: Consecutive erasures.
        """
        path = LinearPath(linear, T, separate=False)
        if len(path.stages) > 1:
            raise ValueError("`corrects` checks only codes whose relays all forward")
        # If the first erased message always decodes, each later one is the first in its turn.
        patterns = [tuple(range(burst))] if burst else []
        if scattered:
            patterns += [(0, *rest) for rest in combinations(range(1, T + 1), scattered - 1)]
        # Far enough apart to leave each other alone, and each at the same slot of the period.
        spacing = -(-(2 * T + path.legs[0].reach + path.period + 1) // path.period) * path.period
        erased = np.zeros((len(patterns), spacing), bool)
        for row, pattern in zip(erased, patterns, strict=True):
            row[list(pattern)] = True
        for phase in range(path.period):
            shifted = np.roll(erased, phase, axis=1).ravel()
            if _lost(self, path, [shifted] * len(linear.hops), len(shifted)).any():
                return False
        return True


class LinearPacketScheme(Linear, PacketScheme):
    """A family of linear codes with repair packets. Write `linear_code`; the rest follows.

    A message is one symbol, and each entry of a slot is a packet of its own. Override `sizes`,
    `schedules` or `lost_packets` where a formula is quicker.
    """

    def sizes(self, code: Code) -> PacketSizes:
        return cast(PacketSizes, path_of(self, code).sizes)

    def schedules(self, code: Code) -> Sequence[Schedule]:
        return path_of(self, code).schedules

    def lost_packets(self, code: Code, erased: Sequence[Mask], slots: int) -> Mask:
        return _lost(self, path_of(self, code), erased, slots)

    def survives(self, code: Code, bursts: Sequence[int]) -> bool | None:
        path = path_of(self, code)
        if not path.code.peeling or len(path.legs) > 1:
            return None
        from designer.coding.linear.peeled_bursts import longest_burst

        if max(bursts) > longest_burst(path):
            return False
        return True if sum(map(bool, bursts)) < 2 else None

    def codec(self, code: Code, layout: Layout) -> PacketChain:
        from designer.coding.linear.nodes import packet_chain

        return packet_chain(path_of(self.for_field(layout.field_size), code), layout)


def path_of(scheme: Linear, code: Code) -> LinearPath:
    """The `code`'s description, with all that follows from it. The latest few are kept."""
    params = tuple((name, _hashable(value)) for name, value in code.params.items())
    return _path(scheme, code.T, tuple(code.N), params)


def _hashable(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


@lru_cache(32)
def _path(
    scheme: Linear, T: int, N: tuple[int, ...], params: tuple[tuple[str, Any], ...]
) -> LinearPath:
    linear = scheme.linear_code(Code(T, N, dict(params)))
    if len(linear.hops) != len(N):
        raise ValueError(f"linear_code gave {len(linear.hops)} hops for a path of {len(N)}")
    return LinearPath(linear, T, isinstance(scheme, PacketScheme))


def _lost(scheme: Linear, path: LinearPath, erased: Sequence[Mask], slots: int) -> Mask:
    from designer.coding.linear.model import lost_messages

    chosen = scheme.bound_field or next(iter(scheme.loss_fields), PREFERRED_FIELD)
    field_size = max(chosen, 1 << element_bits(path.min_field_size))
    return lost_messages(path, field_size, erased, slots)
