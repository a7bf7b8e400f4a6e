"""One byte a packet: 1 is lost and 0 arrived."""

import numpy as np

from designer.channels.traces.source import TraceFile, Unreadable, check_length
from designer.support.arrays import Mask


def read_binary(source: TraceFile) -> Mask:
    packets = bytearray()
    for block in source.blocks():
        if stray := block.translate(None, b"\0\1"):
            raise Unreadable(
                f"byte {len(packets) + block.index(stray[0]) + 1:,} is {stray[0]}, amid bytes "
                "of 0 and 1. Write one byte a packet: 1 for lost, 0 for arrived."
            )
        check_length(len(packets) + len(block))
        packets += block
    erased = np.frombuffer(packets, bool)
    if _looks_like_wide_integers(erased):
        source.warn(
            "only every fourth byte is ever 1, as in an array of 32-bit or 64-bit integers. "
            "Each byte was read as a packet; if that is wrong, write the array as uint8."
        )
    return erased


def _looks_like_wide_integers(erased: Mask) -> bool:
    lost = np.count_nonzero(erased)
    in_low_bytes = max(np.count_nonzero(erased[::4]), np.count_nonzero(erased[3::4]))
    return bool(len(erased) % 4 == 0 and in_low_bytes == lost >= 8)
