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
    """The size of a ring buffer that holds the latest `needed` slots.

    It is a power of two, so that `slot & (size - 1)` finds a slot's place, negative or not.

    >>> ring_slots(12)
    16
    """
    return 1 << (needed - 1).bit_length()


class DiagonalEncoder:
    """Turns each slot's message into its packet: the k message blocks, then the parity blocks.

    Args:
        field: The field, with at least `min_field_size((n, k))` elements.
        offsets: For each of a codeword's n symbols, the slots after its first in which it is sent.
        k: Blocks in a message.
        block: Elements in a block.
        cut_from: If given, the parities are the first ones of the code of this greater length.

    >>> encoder = DiagonalEncoder(galois_field(256), offsets=[0, 1, 2], k=2, block=1)
    >>> [encoder.encode(np.uint8(message)).tolist() for message in ([1, 2], [4, 8], [0, 0])]
    [[1, 2, 0], [4, 8, 2], [0, 0, 9]]
    """

    def __init__(
        self, field: Field, offsets: Sequence[int], k: int, block: int, cut_from: int = 0
    ) -> None:
        self._tables, self._slot = field.tables, -1
        self._parity = parity_matrix(field, cut_from or len(offsets), k)[: len(offsets) - k]
        self._offsets = np.array(offsets, np.int64)
        self._ring = field.zeros(ring_slots(max(offsets) + 1) * k * block)
        self._packet = field.zeros(len(offsets) * block)

    def encode(self, message: Elements) -> Elements:
        """The n * block elements of the next packet, valid until the next call.

        The `message` has k * block elements. If every message is shorter, zeros fill it up.
        """
        self._slot += 1
        _encode(
            self._tables, self._parity, self._offsets, self._ring, self._slot, message, self._packet
        )
        return self._packet


class DiagonalDecoder:
    """Undoes a `DiagonalEncoder`, from all the packets that have arrived so far.

    Args:
        field: The encoder's field.
        offsets: The encoder's offsets.
        ages: For each of the k message blocks, how many slots after it was sent it is given out.
        block: Elements in a block.
    """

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
        """Take this slot's n * block elements, as `Packing.unpack` gives them, or None.

        Returns:
            k * block elements, valid until the next call, of which block i is from the message of
            `ages[i]` slots ago; and the numbers of the blocks that are lost, and so zero.
        """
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
    """The `Source` of a code whose first hop is diagonal and has no header.

    Args:
        layout: The code in bytes. The first hop's packet is cut into one block for each offset.
        offsets: As for `DiagonalEncoder`, and so are `k` and `cut_from`.
    """

    def __init__(self, layout: Layout, offsets: Sequence[int], k: int, cut_from: int = 0) -> None:
        field = galois_field(layout.field_size)
        elements = layout.sizes.n[0] * layout.symbol_elements
        self._encoder = DiagonalEncoder(field, offsets, k, elements // len(offsets), cut_from)
        self._payload, self._packet = Packing.of_payload(layout), Packing.of_hop(layout, 0)

    def send(self, payload: bytes) -> bytes:
        """Take this slot's message and give this slot's packet."""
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
