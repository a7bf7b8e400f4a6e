"""Reed-Solomon over one block of packets, in one call."""

import struct
from collections.abc import Sequence
from numbers import Integral
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from designer.coding.field import Tables, galois_field, multiply_add
from designer.coding.mds import parity_matrix, rebuild
from designer.support.arrays import Elements, Ints
from designer.support.errors import InputError
from designer.support.jit import compiled

Octets = NDArray[np.uint8]
BytesLike = bytes | bytearray | memoryview

_FIELD_SIZE = 256


class BlockCode:
    """A systematic Reed-Solomon code: k packets get m repairs, and any k of them all will do.

    The field is GF(256) and the matrix is `generator_matrix(galois_field(256), k + m, k)`. A
    block's packets have one length, which may change from block to block. Bytes in give a list of
    bytes out; NumPy arrays of uint8 in give one array out, with a row for each packet.

    Args:
        k: Source packets in a block, 1 or more.
        m: Repair packets in a block, 0 or more. k + m is at most 256.

    >>> code = BlockCode(k=3, m=2)
    >>> repairs = code.encode([b"one", b"two", b"six"])
    >>> code.decode([None, b"two", None, *repairs])
    [b'one', b'two', b'six']
    """

    def __init__(self, k: int, m: int) -> None:
        whole = all(isinstance(count, Integral) for count in (k, m))
        if not whole or k < 1 or m < 0 or int(k) + int(m) > _FIELD_SIZE:
            raise InputError(
                f"a block needs whole numbers k >= 1 and m >= 0 with k + m <= {_FIELD_SIZE}, "
                f"not k={k!r} and m={m!r}."
            )
        self.k, self.m = int(k), int(m)
        field = galois_field(_FIELD_SIZE)
        self._tables, self._parity = field.tables, parity_matrix(field, self.k + self.m, self.k)

    def __repr__(self) -> str:
        return f"BlockCode(k={self.k}, m={self.m})"

    @overload
    def encode(self, packets: Sequence[BytesLike]) -> list[bytes]: ...
    @overload
    def encode(self, packets: Octets | Sequence[Octets]) -> Octets: ...
    def encode(self, packets: Any) -> list[bytes] | Octets:
        """The m repairs for k `packets`: a list of them, or an array of shape (k, length)."""
        _check_count(packets, self.k, "encode takes the block's k")
        sources = _stacked(packets)
        repairs = np.zeros((self.m, sources.shape[1]), np.uint8)
        _add_repairs(self._tables, self._parity, sources, repairs)
        return _in_kind(repairs, packets[0])

    @overload
    def decode(self, packets: Sequence[BytesLike | None]) -> list[bytes]: ...  # type: ignore[overload-overlap]
    @overload
    def decode(self, packets: Octets | Sequence[Octets | None]) -> Octets: ...
    def decode(self, packets: Any) -> list[bytes] | Octets:
        """The k source packets, from any k of the block.

        Args:
            packets: The k sources and then the m repairs, with None for each that is missing.

        Raises:
            InputError: Fewer than k are there.
        """
        _check_count(packets, self.k + self.m, "decode takes, with None for a lost one, all k + m")
        present = [place for place, packet in enumerate(packets) if packet is not None]
        if len(present) < self.k:
            raise InputError(
                f"only {len(present)} of the block's packets are there, and {self.k} are needed "
                "to rebuild the rest."
            )
        received = _stacked([packets[place] for place in present])
        block = np.empty((self.k + self.m, received.shape[1]), np.uint8)
        block[present] = received
        if missing := [place for place in range(self.k) if packets[place] is None]:
            _rebuild(self._tables, block, np.array(present[: self.k]), np.array(missing))
        return _in_kind(block[: self.k], packets[present[0]])


def _check_count(packets: Any, count: int, needs: str) -> None:
    is_array = isinstance(packets, np.ndarray)
    if not (packets.ndim == 2 if is_array else isinstance(packets, list | tuple)):
        given = f"an array of shape {packets.shape}" if is_array else type(packets).__name__
        raise InputError(f"{needs} packets as a list, or as the rows of an array; not {given}.")
    if len(packets) != count:
        raise InputError(f"{needs} = {count} packets, but {len(packets)} were given.")


def _stacked(packets: Any) -> Octets:
    """One read-only array with a row for each packet, so that the loops compile once."""
    if isinstance(packets, np.ndarray):
        rows: Octets = np.ascontiguousarray(_of_octets(packets)).view()
        rows.flags.writeable = False
        return rows
    if set(map(type, packets)) != {bytes}:
        packets = list(map(_as_bytes, packets))
    if len(lengths := set(map(len, packets))) > 1:
        raise InputError(
            f"a block's packets must have one length, but these have {min(lengths)} to "
            f"{max(lengths)} bytes. Pad the short ones."
        )
    return np.ndarray((len(packets), len(packets[0])), np.uint8, b"".join(packets))


def _of_octets(array: NDArray[Any]) -> Octets:
    if array.dtype != np.uint8:
        raise InputError(f"packets must be arrays of uint8, not {array.dtype}. Convert them first.")
    return array


def _as_bytes(packet: Any) -> bytes:
    if isinstance(packet, np.ndarray):
        return _of_octets(packet).tobytes()
    try:
        return memoryview(packet).tobytes()
    except TypeError:
        raise InputError(f"a packet must be bytes, not {type(packet).__name__}.") from None


def _in_kind(rows: Octets, example: object) -> list[bytes] | Octets:
    if isinstance(example, np.ndarray):
        return rows
    count, length = rows.shape
    return list(struct.unpack(f"{length}s" * count, rows.data))  # one copy, and no Python loop


@compiled
def _add_repairs(tables: Tables, parity: Ints, sources: Elements, repairs: Elements) -> None:
    for j in range(len(repairs)):
        repair = repairs[j]
        for i in range(len(sources)):
            multiply_add(tables, repair, 0, sources[i], 0, len(repair), parity[j, i])


@compiled
def _rebuild(tables: Tables, block: Elements, known: Ints, missing: Ints) -> None:
    n, length = block.shape
    rebuild(tables, block.ravel(), np.arange(n) * length, length, known, missing)
