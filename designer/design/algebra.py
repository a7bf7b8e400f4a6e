"""A design's code as galois arrays. galois takes seconds to load, so import this only on demand."""

from numbers import Integral

import galois
import numpy as np

from designer.coding import galois_field, generator_matrix
from designer.coding.linear.tables import tables_of
from designer.design.code_section import block_shapes
from designer.scheme import Code, Scheme
from designer.scheme.linear import Linear, path_of
from designer.support.errors import InputError

MAX_ENTRIES = 2**26


def field_of(size: int) -> type[galois.FieldArray]:
    """galois takes the Conway polynomial by default, as the codecs do."""
    return galois.GF(size)


def block_matrices(
    scheme: Scheme, code: Code, field_size: int
) -> dict[tuple[int, int], galois.FieldArray]:
    """The generator of each Reed-Solomon code that some hop uses, by its (n, k)."""
    shapes = block_shapes(scheme, code)
    _check_size(sum(n * k for n, k in shapes), "docs/wire-format.md has the rule for them.")
    ours, theirs = galois_field(field_size), field_of(field_size)
    return {(n, k): theirs(generator_matrix(ours, n, k)) for n, k in shapes}


def source_matrix(scheme: Scheme, code: Code, field_size: int, slots: int) -> galois.FieldArray:
    """A row for each symbol of the first `slots` messages, and a column for each symbol sent."""
    if not isinstance(scheme, Linear):
        raise InputError(f"{scheme.name} is not described as a linear code. Call block_matrices().")
    if not isinstance(slots, Integral) or slots < 1:
        raise InputError(f"slots must be a whole number of 1 or more, not {slots!r}.")
    path = path_of(scheme, code)
    tables, period = (
        tables_of(path.legs[0], path.code.seed, field_size),
        path.legs[0].stages[0].period,
    )
    k = tables.k
    _check_size(slots * k * slots * tables.widest, "Ask for fewer slots.")
    columns = []
    for slot in range(slots):
        first, end = tables.first_symbol[slot % period : slot % period + 2]
        sent = np.zeros((slots * k, end - first), np.uint16)
        own = tables.own_place[slot % period]
        sent[slot * k : (slot + 1) * k, own : own + k] = np.eye(k)
        for place, symbol in enumerate(range(first, end)):
            terms = slice(tables.first_term[symbol], tables.end_term[symbol])
            rows = (slot - tables.age[terms]) * k + tables.place[terms]
            sent[rows[rows >= 0], place] = tables.coefficient[terms][rows >= 0]
        columns.append(sent)
    return field_of(field_size)(np.hstack(columns))


def _check_size(entries: int, fix: str) -> None:
    if entries > MAX_ENTRIES:
        raise InputError(f"that takes {entries:,} entries; the limit is {MAX_ENTRIES:,}. {fix}")
