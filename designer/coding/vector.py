"""Multiplying 16 or 32 field elements at once, with the byte shuffles of SSSE3 and AVX2.

A product splits by nibbles: f * b = f * (b & 15) + (f * 16) * (b >> 4). Each half is a look-up
in a table of 16 bytes, which is what a shuffle does in every lane. The two tables are the starts
of rows f and f * 16 of the field's table of products.

The instructions are chosen from the features of the processor that Numba compiles for. Numba keys
its cache on disk by the same features, so no processor loads code that was made for another.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from designer.support.arrays import Elements
from designer.support.jit import processor_features

_SHUFFLES = {16: "llvm.x86.ssse3.pshuf.b.128", 32: "llvm.x86.avx2.pshuf.b"}
_BYTE, _WORD, _INDEX = ir.IntType(8), ir.IntType(32), ir.IntType(64)


def multiply_add_by_vectors(
    products: Elements,
    target: Elements,
    to: Any,
    source: Elements,
    start: Any,
    count: int,
    factor: Any,
) -> bool:
    """Do the work of `multiply_add` and give True, or do nothing and give False.

    It declines rows shorter than a vector, rows that overlap, arrays other than contiguous bytes,
    and processors without shuffles. This body serves plain Python; `_lower` serves Numba.
    """
    return False


def vector_bytes(features: str) -> int:
    """The widest shuffle of a processor with these LLVM `features`, or 0 if it has none.

    >>> vector_bytes("+avx2,+ssse3"), vector_bytes("-avx2,+ssse3"), vector_bytes("+neon")
    (32, 16, 0)
    """
    present = features.split(",")
    if "+ssse3" not in present:
        return 0
    # Where AVX is turned off, Numba's list may still name AVX2.
    return 32 if "+avx2" in present and "-avx" not in present else 16


def _type(context: Any) -> Callable[..., Any]:
    def typer(
        products: Any, target: Any, to: Any, source: Any, start: Any, count: Any, factor: Any
    ) -> Any:
        return types.boolean

    return typer


def _lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    widest = vector_bytes(processor_features(context))
    typed = list(zip(signature.args, arguments, strict=True))
    arrays = [pair for pair in typed if isinstance(pair[0], types.Array)]
    of_bytes = [kind for kind, _ in arrays if kind.dtype == types.uint8 and kind.layout == "C"]
    if not widest or len(of_bytes) != 3:
        return cgutils.false_bit
    products, target, source = (context.make_array(k)(context, builder, v) for k, v in arrays)
    to, start, count, factor = (
        context.cast(builder, value, kind, types.int64)
        for kind, value in typed
        if not isinstance(kind, types.Array)
    )
    into, out_of = builder.gep(target.data, [to]), builder.gep(source.data, [start])

    suitable = builder.and_(
        builder.icmp_signed(">=", count, _INDEX(16)), _apart(builder, into, out_of, count)
    )
    with builder.if_then(suitable):
        tables = _nibble_tables(builder, products, factor)
        if widest == 16:
            _emit_row(builder, 16, tables, into, out_of, count)
        else:
            with builder.if_else(builder.icmp_signed(">=", count, _INDEX(32))) as (long, short):
                with long:
                    _emit_row(builder, 32, tables, into, out_of, count)
                with short:
                    _emit_row(builder, 16, tables, into, out_of, count, looped=False)
    return suitable


type_callable(multiply_add_by_vectors)(_type)
lower_builtin(multiply_add_by_vectors, types.VarArg(types.Any))(_lower)  # type: ignore[no-untyped-call]


def _apart(builder: Any, first: Any, second: Any, count: Any) -> Any:
    """Whether the `count` bytes at two addresses have none in common."""
    one, other = builder.ptrtoint(first, _INDEX), builder.ptrtoint(second, _INDEX)
    return builder.and_(
        builder.icmp_unsigned(">=", builder.sub(one, other), count),
        builder.icmp_unsigned(">=", builder.sub(other, one), count),
    )


def _nibble_tables(builder: Any, products: Any, factor: Any) -> tuple[Any, Any]:
    """The products of the `factor` with each low nibble, and with each high one."""
    size = builder.extract_value(products.shape, 1)
    last = builder.sub(size, _INDEX(1))

    def address(row: Any, column: int) -> Any:
        # Wrapping keeps a small field's reads within the row. It never looks those entries up.
        wrapped = builder.and_(_INDEX(column), last)
        return builder.gep(products.data, [builder.add(builder.mul(row, size), wrapped)])

    def table(row: Any) -> Any:
        words = ir.VectorType(_WORD, 4)(None)
        for place in range(4):
            word = builder.load(
                builder.bitcast(address(row, 4 * place), _WORD.as_pointer()), align=1
            )
            words = builder.insert_element(words, word, _WORD(place))
        return builder.bitcast(words, ir.VectorType(_BYTE, 16))

    times_16 = builder.zext(builder.load(address(factor, 16)), _INDEX)
    return table(factor), table(times_16)


def _emit_row(
    builder: Any,
    width: int,
    tables: tuple[Any, Any],
    target: Any,
    source: Any,
    count: Any,
    looped: bool = True,
) -> None:
    """target += factor * source, over at least `width` bytes; below twice that if not `looped`."""
    vector = ir.VectorType(_BYTE, width)
    shuffle = cgutils.get_or_insert_function(  # type: ignore[no-untyped-call]
        builder.module, ir.FunctionType(vector, [vector, vector]), _SHUFFLES[width]
    )
    lanes = ir.VectorType(_WORD, width)([lane % 16 for lane in range(width)])
    low_table, high_table = (builder.shuffle_vector(table, table, lanes) for table in tables)

    def address(row: Any, offset: Any) -> Any:
        return builder.bitcast(builder.gep(row, [offset]), vector.as_pointer())

    def sum_at(offset: Any) -> Any:
        elements = builder.load(address(source, offset), align=1)
        low = builder.call(shuffle, [low_table, builder.and_(elements, vector([15] * width))])
        high = builder.call(shuffle, [high_table, builder.lshr(elements, vector([4] * width))])
        return builder.xor(builder.load(address(target, offset), align=1), builder.xor(low, high))

    # The last vector may overlap the one before, so it is summed before any is stored.
    end = builder.sub(count, _INDEX(width))
    last = sum_at(end)
    if looped:
        with cgutils.for_range_slice(builder, _INDEX(0), end, _INDEX(width)) as (offset, _):
            builder.store(sum_at(offset), address(target, offset), align=1)
    else:
        builder.store(sum_at(_INDEX(0)), address(target, _INDEX(0)), align=1)
    builder.store(last, address(target, end), align=1)
