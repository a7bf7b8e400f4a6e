"""Whether a file's figures are those of the code that it names."""

import math
from collections.abc import Iterator
from typing import Any

from designer.design.bounds import rate_bounds
from designer.design.code_section import construction
from designer.design.file.schema import DesignFile, ResolvedRequest
from designer.design.file.vectors import vector_flaw
from designer.design.record import Design, parts, plain
from designer.packets.sizing import lay_out
from designer.scheme.properties import checked_sizes, longest_bursts
from designer.scheme.space import Space
from designer.support import units
from designer.support.errors import InputError, quoted

_PROSE = ("packing", "matrix_rule", "body", "header")


def unbuildable(design: Design) -> str | None:
    """Why no codec can be made from these values, if so."""
    scheme, code, layout = parts(design)
    space = Space(scheme, code.T, code.N, exact_T=True, exact_N=True, fixed=code.params)
    complete = len(code.params) == len(scheme.parameters) and len(code.N) in scheme.hops
    if not complete or space.nearest({}) != code:
        return f"{scheme.name} has no code with its params, T={code.T} and N={units.commas(code.N)}"
    sizes, field = checked_sizes(scheme, code), design.field_size
    if field & (field - 1) or field < sizes.min_field_size:
        return f"field_size {field} is not a power of two that holds the code"
    full = lay_out(sizes, field, design.symbol_elements, design.overhead)
    stated = {**layout.sizes._asdict(), "hop_bytes": layout.hop_bytes}
    actual = {**sizes._asdict(), "hop_bytes": full.hop_bytes}
    if difference := next(_differences("", plain(stated), plain(actual)), None):
        return difference
    if design.payload_bytes > full.payload_bytes:
        return f"payload_bytes is {design.payload_bytes}, but the code holds {full.payload_bytes}"
    return None


def misstatements(stored: DesignFile, design: Design) -> Iterator[str]:
    scheme, code, layout = parts(design)
    actual: dict[str, Any] = {
        "T": code.T,
        "N": code.N,
        "rate": design.rate,
        "packet_bytes": design.packet_bytes,
        "effective_rate": design.effective_rate,
        "code": construction(scheme, code, layout),
        "rate_bounds": rate_bounds(code.T, code.N, design.rate, scheme.adapts),
    }
    # A plugin that has gained a codec since may have gained a wire format too.
    if stored.unverified and not stored.code.hops:
        actual["code"] |= {"hops": [], "matrices": []}
    yield from _differences("", stored.model_dump(include=set(actual)), plain(actual))
    sure = longest_bursts(scheme, code)
    claimed = design.longest_burst
    if len(claimed) != len(sure) or any(map(int.__gt__, claimed, sure)):
        yield f"longest_burst is {list(claimed)}, but the code gives {list(sure)}"
    if (loss := design.loss) and not loss.low <= loss.value <= loss.high:
        yield "loss.value lies outside its own interval"
    if design.min_packet_bytes > design.packet_bytes:
        yield "min_packet_bytes is more than packet_bytes"
    yield from _request_flaws(stored.request, len(code.N))
    if stored.vectors and (flaw := vector_flaw(stored.vectors, design)):
        yield flaw


def _request_flaws(request: ResolvedRequest, hops: int) -> Iterator[str]:
    by_hop = (request.channel, request.loss, request.N, request.survive_burst)
    if {request.hops, *(len(values) for values in by_hop if values)} != {hops}:
        yield "request has another number of hops than the code"
    try:
        units.duration(request.interval or 0, "request.interval")
    except InputError:
        yield "request.interval is not a time"


def _differences(place: str, stated: Any, actual: Any) -> Iterator[str]:
    if stated == actual:
        return
    if isinstance(actual, dict) and isinstance(stated, dict):
        for key in actual:
            if key not in _PROSE:  # wording may change between releases
                yield from _differences(f"{place}.{key}".lstrip("."), stated.get(key), actual[key])
    elif "." in place and type(stated) is type(actual) is list:
        if len(stated) != len(actual):
            yield f"{place} has {len(stated)} entries, but the code gives {len(actual)}"
            return
        for index, pair in enumerate(zip(stated, actual, strict=True)):
            if found := next(_differences(f"{place}[{index}]", *pair), None):
                yield found
                return
    elif not (isinstance(actual, float) and math.isclose(stated, actual, abs_tol=1e-12)):
        yield f"{place} is {quoted(stated)[1:-1]}, but the code gives {quoted(actual)[1:-1]}"
