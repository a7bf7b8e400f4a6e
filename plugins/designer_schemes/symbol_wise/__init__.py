"""The `symbol-wise` scheme. `nodes` loads Numba, so only `codec` imports it."""

from designer_schemes.symbol_wise.scheme import SymbolWise

__all__ = ["SymbolWise"]
