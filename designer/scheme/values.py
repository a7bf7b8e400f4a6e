"""The plain values that pass between a scheme and the core."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Code(NamedTuple):
    """One member of a scheme: a delay, a guarantee, and a value for each parameter."""

    T: int
    N: tuple[int, ...]
    params: Mapping[str, Any]

    @property
    def a(self) -> int:
        """T + 1 - sum(N): the slots left when every hop spends its erasures in turn."""
        return self.T + 1 - sum(self.N)


@dataclass(frozen=True)
class Hints:
    """What the search knows that may make some codes pointless to try."""

    spread: Callable[[int], tuple[int, ...]]
    """The one guarantee with this total that is worth trying, where only the total matters."""
    bursts_matter: bool
    """False if every hop is i.i.d. and no burst has to be survived."""


@dataclass(frozen=True)
class Published:
    """A code by its paper's own accounting."""

    k: int
    n: tuple[int, ...]
    symbol_bits: int
    header_bits: int = 0
    rate_with_header: float | None = None
    """None where the paper has no header."""
    loss_bound: float | None = None


@dataclass(frozen=True)
class HopFormat:
    """What a hop's packets hold, for exports. docs/wire-format.md defines the built-in kinds."""

    kind: str
    body: str
    """The symbols and their order, in words."""
    header: str = ""
    codes: Sequence[tuple[int, int]] = ()
    """The (n, k) of each of the toolkit's MDS codes in use; the file lists their matrices."""
    numbers: Mapping[str, int | Sequence[int]] = field(default_factory=dict)
    """Offsets, widths and the like, by lower-case name."""

    @classmethod
    def diagonal(
        cls, offsets: Sequence[int], k: int, layers: int = 1, header: str = ""
    ) -> "HopFormat":
        return cls(
            "diagonal",
            "n blocks of `layers` symbols, the first k being the message, then zeros if it is "
            "short. Block i of the packet in slot d + offsets[i] is symbol i of codeword d.",
            header,
            [(len(offsets), k)],
            {"n": len(offsets), "k": k, "layers": layers, "offsets": list(offsets)},
        )
