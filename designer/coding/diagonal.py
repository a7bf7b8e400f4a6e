"""An MDS code laid diagonally across a stream.

A packet has n blocks, of which the first k are the message. Block i of the packet in slot
d + offsets[i] is symbol i of codeword d. Messages before slot 0 are zero.
"""

from collections.abc import Sequence

import numpy as np

from designer.coding.field import Field, Tables, clear, copy, galois_field, multiply_add
from designer.coding.mds import parity_matrix, rebuild
from designer.coding.packing import Packing
from designer.packets.sizing import Layout
from designer.support.arrays import Elements, Ints, Mask
from designer.support.jit import compiled


def ring_slots(needed: int) -> int:
    """A power of two, so that `slot & (size - 1)` finds a slot's place, negative or not."""
    return 1 << (needed - 1).bit_length()


class DiagonalEncoder:
    """`block` counts a block's elements. `cut_from`: send the first columns of this longer code."""

    def __init__(
        self, field: Field, offsets: Sequence[int], k: int, block: int, cut_from: int = 0
    ) -> None:
        self._tables, self._slot = field.tables, -1
        self._parity = parity_matrix(field, cut_from or len(offsets), k)[: len(offsets) - k]
        self._offsets = np.array(offsets, np.int64)
        self._ring = field.zeros(ring_slots(max(offsets) + 1) * k * block)
        self._packet = field.zeros(len(offsets) * block)

    def encode(self, message: Elements) -> Elements:
        """The next packet, valid until the next call. A short message ends in zeros."""
        self._slot += 1
        _encode(
            self._tables, self._parity, self._offsets, self._ring, self._slot, message, self._packet
        )
        return self._packet


class DiagonalDecoder:
    """Gives block i of the message `ages[i]` slots ago, from all that has arrived by now."""

    def __init__(
        self, field: Field, offsets: Sequence[int], ages: Sequence[int], block: int
    ) -> None:
        self._tables, self._slot = field.tables, -1
        self._offsets, self._ages = np.array(offsets, np.int64), np.array(ages, np.int64)
        self._received = np.ones(ring_slots(max(ages) + max(offsets) + 1), bool)
        self._ring = field.zeros(len(self._received) * len(offsets) * block)
        self._blocks = field.zeros(len(ages) * block)
        self._failed = np.zeros(len(ages), bool)
        self._nothing = field.zeros(0)
        self._nothing.flags.writeable = False

    def decode(self, packet: Elements | None) -> tuple[Elements, list[int]]:
        """The k blocks, valid until the next call, and which of them are lost and so zero."""
        self._slot += 1
        failures = _decode(
            self._tables,
            self._offsets,
            self._ages,
            self._ring,
            self._received,
            self._slot,
            self._nothing if packet is None else packet,
            self._blocks,
            self._failed,
        )
        return self._blocks, np.flatnonzero(self._failed).tolist() if failures else []


class DiagonalSource:
    """The source of a code whose first hop is diagonal, with `k` message blocks and no header."""

    def __init__(self, layout: Layout, offsets: Sequence[int], k: int, cut_from: int = 0) -> None:
        field = galois_field(layout.field_size)
        elements = layout.sizes.n[0] * layout.symbol_elements
        self._encoder = DiagonalEncoder(field, offsets, k, elements // len(offsets), cut_from)
        self._payload, self._packet = Packing.of_payload(layout), Packing.of_hop(layout, 0)

    def send(self, payload: bytes) -> bytes:
        return self._packet.pack(self._encoder.encode(self._payload.unpack(payload)))


@compiled
def _encode(
    tables: Tables,
    parity: Ints,
    offsets: Ints,
    ring: Elements,
    slot: int,
    message: Elements,
    packet: Elements,
) -> None:
    parities, k = parity.shape
    block = len(packet) // len(offsets)
    size = k * block
    mask = len(ring) // size - 1
    copy(ring, (slot & mask) * size, message, 0, len(message))
    copy(packet, 0, message, 0, len(message))
    clear(packet, size, parities * block)
    for j in range(parities):
        for i in range(k):
            start = ((slot - offsets[k + j] + offsets[i]) & mask) * size + i * block
            multiply_add(tables, packet, size + j * block, ring, start, block, parity[j, i])


@compiled
def _decode(
    tables: Tables,
    offsets: Ints,
    ages: Ints,
    ring: Elements,
    received: Mask,
    now: int,
    packet: Elements,
    blocks: Elements,
    failed: Mask,
) -> int:
    n, k, mask = len(offsets), len(ages), len(received) - 1
    block = len(blocks) // k
    received[now & mask] = len(packet) > 0
    copy(ring, (now & mask) * n * block, packet, 0, len(packet))
    failures = 0
    for i in range(k):
        slot = now - ages[i]
        failed[i] = False
        if not received[slot & mask]:
            places, known, count = np.empty(n, np.int64), np.empty(n, np.int64), 0
            for position in range(n):
                sent = slot - offsets[i] + offsets[position]
                places[position] = ((sent & mask) * n + position) * block
                if sent <= now and received[sent & mask]:
                    known[count] = position
                    count += 1
            failed[i] = count < k
            if failed[i]:
                failures += 1
                clear(ring, places[i], block)
            else:
                rebuild(tables, ring, places, block, known[:k], np.full(1, i))
        copy(blocks, i * block, ring, ((slot & mask) * n + i) * block, block)
    return failures
