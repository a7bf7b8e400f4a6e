"""What several built-in schemes share."""

from collections.abc import Sequence

from designer.scheme import Links, WindowRule


def first_block_first(k: int, parities: int) -> list[int]:
    """Offsets for a first hop whose relay recovers an erased message in payload order.

    The symbol that sits last in its codeword is the first whose parities arrive.
    """
    return [*range(k - 1, -1, -1), *range(k, k + parities)]


def union_bound(links: Links, windows: Sequence[int], N: Sequence[int]) -> float | None:
    """The papers' bound for i.i.d. hops: the sum of the chances that a window holds over N."""
    if links.iid_losses is None:
        return None
    hops = enumerate(zip(windows, N, strict=True))
    return sum(links.at_least([WindowRule((h,), range(window), n)]) for h, (window, n) in hops)
