"""What several built-in schemes share."""

from collections.abc import Mapping, Sequence

from designer.scheme import Code, DiagonalRule, DiagonalScheme, Links, Traffic, WindowRule

DiagramRows = Mapping[str, Mapping[int, object]]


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


def source_code(code: Code) -> DiagonalRule:
    """Hop 1's diagonal code, where the relay may take the rest of the delay."""
    return DiagonalRule((0,), range(code.a + code.N[0]), code.a)


def source_rows(code: Code, symbols: int) -> DiagramRows:
    """The time diagram of a hop 1 with the offsets of `first_block_first`."""
    offsets = tuple(first_block_first(code.a, code.N[0]))
    return DiagonalScheme.rows_of(DiagonalRule((0,), offsets, code.a), symbols)


def with_relay_in_words(code: Code, traffic: Traffic, relay: str) -> str | None:
    """What the source does with `source_code`, and then the sentence on the `relay`."""
    if not any(code.N):
        return None
    source = DiagonalScheme.words_for([source_code(code)], traffic)
    return f"{source or 'Send each message as it is.'} {relay}"
