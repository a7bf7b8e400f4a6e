"""Whether a file's figures are those of the code that it names."""

import math
import operator
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from designer.design.bounds import rate_bounds
from designer.design.code_section import construction
from designer.design.file.schema import DesignFile, ResolvedRequest
from designer.design.file.vectors import vector_flaw
from designer.design.record import Design, parts, plain, scheme_of
from designer.design.versions import beyond_version_1, beyond_version_2
from designer.packets import framing
from designer.packets.sizing import lay_out
from designer.problem.request import Request
from designer.problem.resolved import is_stream
from designer.problem.timing import jitters_of, traffic_of
from designer.problem.way_back import round_trips
from designer.scheme import Code, ResendScheme, Scheme, Tool, Tuned
from designer.scheme.packet_scheme import SeparateRepairs, longest_delay, repair_kind
from designer.scheme.properties import checked_sizes, longest_bursts
from designer.scheme.space import Space
from designer.support import units
from designer.support.errors import InputError, cause_of, quoted

_PROSE = ("packing", "matrix_rule", "body", "header")


def unbuildable(design: Design) -> str | None:
    """Why no codec can be made from these values, if so."""
    scheme, code = scheme_of(design), Code(design.T, design.N, design.params)
    if longest_delay(scheme) < code.T:
        return f"T is {code.T:,}, but the limit for {scheme.name} is {longest_delay(scheme):,}"
    if design.field_size.bit_count() > 1:
        return f"field_size {design.field_size} is not a power of two that holds the code"
    if not _is_allowed(scheme.for_field(design.field_size), code):
        return f"{scheme.name} has no code with its params, T={code.T} and N={units.commas(code.N)}"
    scheme, code, layout = parts(design)
    sizes, field = checked_sizes(scheme, code), design.field_size
    if field < sizes.min_field_size:
        return f"field_size {field} is not a power of two that holds the code"
    full = lay_out(sizes, field, design.symbol_elements, design.overhead)
    stated = {**layout.sizes._asdict(), "hop_bytes": layout.hop_bytes}
    actual = {**sizes._asdict(), "hop_bytes": full.hop_bytes}
    if difference := next(_differences("", plain(stated), plain(actual)), None):
        return difference
    if design.payload_bytes > full.payload_bytes:
        return f"payload_bytes is {design.payload_bytes}, but the code holds {full.payload_bytes}"
    if design.framing > design.overhead:
        return "framing is more than overhead, of which it is a part"
    return None


def path_flaw(stored: DesignFile, scheme: Scheme) -> str | None:
    """Why the `scheme` cannot be put on the file's path, if one of the two resends."""
    request, hops = stored.request, len(stored.code.N)
    resends = repair_kind(scheme) == "resend"
    if stored.repair != "resend":
        return f"{scheme.name} resends, but repair does not" if resends else None
    if not resends:
        return f"repair is resend, but {scheme.name} does not resend"
    by_hop = (request.rtt or (), request.return_loss or stored.n, stored.n)
    if any(len(values) != hops for values in by_hop) or request.payload is None:
        return "a design that resends needs request.payload, and an rtt and an n for each hop"
    if flaw := next(_request_flaws(request, hops), None):
        return flaw
    try:
        given = Request(rtt=request.rtt, link_rate=request.link_rate).given()
        round_trips(given, (), hops, traffic_of(request.model_dump()))
    except InputError as error:
        return f"request describes no path: {cause_of(error)}"
    return None


def _is_allowed(scheme: Scheme, code: Code) -> bool:
    tuned = [p.name for p in scheme.parameters if isinstance(p, Tuned)]
    if len(code.N) not in scheme.hops or any(name not in code.params for name in tuned):
        return False
    space = Space(scheme, code.T, code.N, exact_T=True, exact_N=True, fixed=code.params)
    return space.nearest({}) == code


def misstatements(stored: DesignFile, design: Design) -> Iterator[str]:
    """Each thing that the file states and its `design`, which must be buildable, does not bear out.

    A loss is held only to its own interval: working it out again is for `verify`.
    """
    scheme, code, layout = parts(design)
    actual: dict[str, Any] = {
        "T": code.T,
        "N": code.N,
        "rate": design.rate,
        "packet_bytes": design.packet_bytes,
        "effective_rate": layout.effective_rate,
        "code": {"linear": False, "schedules": None, "resend": None}
        | construction(scheme, code, layout),
        "rate_bounds": rate_bounds(code.T, code.N, design.rate, scheme.adapts),
    }
    # A plugin that has gained a codec since may have gained a wire format too.
    if stored.unverified and not stored.code.hops:
        actual["code"] |= {"hops": [], "matrices": []}
    yield from _differences("", stored.model_dump(include=set(actual)), plain(actual))
    if flaw := overstated_bursts(design):
        yield flaw
    for name in "loss", "frame_loss", "block_loss":
        if (loss := getattr(design, name)) and not loss.low <= loss.value <= loss.high:
            yield f"{name}.value lies outside its own interval"
        elif loss and loss.method == "exact" and loss.low != loss.high:
            yield f"{name} is exact, but has an interval"
    if design.min_packet_bytes > design.packet_bytes:
        yield "min_packet_bytes is more than packet_bytes"
    if flaws := list(_request_flaws(stored.request, len(code.N))):
        yield from flaws
    else:
        yield from _stream_flaws(stored, design)
    content = stored.model_dump(exclude={"vectors"})
    if stored.format_version < 3:
        yield from (f"version 1 or 2 cannot hold {what}" for what in beyond_version_2(content))
    if stored.format_version == 1:
        yield from (f"version 1 cannot hold {what}" for what in beyond_version_1(content))
    if stored.vectors and design.repair == "resend":
        yield "it has vectors, but resends"
    elif stored.vectors and (flaw := vector_flaw(stored.vectors, design)):
        yield flaw


def overstated_bursts(design: Design) -> str | None:
    """What is wrong with `longest_burst`, if it claims more than the code gives."""
    scheme, code, _ = parts(design)
    sure, claimed = longest_bursts(scheme, code), design.longest_burst
    if len(claimed) == len(sure) and all(map(operator.le, claimed, sure)):
        return None
    return f"longest_burst is {list(claimed)}, but the code gives {list(sure)}"


def _request_flaws(request: ResolvedRequest, hops: int) -> Iterator[str]:
    by_hop = (request.channel, request.loss, request.N, request.survive_burst, request.jitter)
    if {request.hops, *(len(values) for values in (*by_hop, request.trace_sha256) if values)} != {
        hops
    }:
        yield "request has another number of hops than the code"
    try:
        units.duration(request.interval or 0, "request.interval")
    except InputError:
        yield "request.interval is not a time"
        return
    if request.bitrate and request.payload is None:
        yield "request has a bitrate but no payload"
        return
    try:
        traffic_of(request.model_dump())
        jitters_of(request.model_dump(), hops)
    except InputError as error:
        yield f"request describes no stream: {cause_of(error)}"


def _stream_flaws(stored: DesignFile, design: Design) -> Iterator[str]:
    """The figures of `KEYS_OF_VERSION_2`."""
    scheme, code, layout = parts(design)
    in_packets, traffic = isinstance(scheme, SeparateRepairs), traffic_of(design.request)
    framed = is_stream(design.request) and not isinstance(scheme, Tool) and design.rate < 1
    true = replace(design, mean_bytes=layout.mean_bytes if in_packets else None)
    actual = {
        "repair": repair_kind(scheme),
        "mean_bytes": true.mean_bytes,
        "framing": framing.HEADER_BYTES * framed,
    }
    actual |= {"peak_bitrate": None, "feedback_bitrate": None}
    if isinstance(scheme, ResendScheme):  # the peak was measured, so it is for `verify`
        peak = max(design.peak_bitrate or 0.0, true.wire_bitrate or 0.0)
        actual |= {"peak_bitrate": peak, "feedback_bitrate": scheme.feedback_bitrate(code)}
    actual |= {
        key: getattr(true, key) for key in {"extra", "wire_bitrate"} & stored.model_fields_set
    }
    yield from _differences("", stored.model_dump(include=set(actual)), actual)
    if design.frame_loss and not traffic.frame:
        yield "it has a frame_loss, but its request has no frames"
    if design.block_loss and not in_packets:
        yield "it has a block_loss, but no repair packets"
    # Word for word, since a setting may hold more than the parameters, such as a latency.
    setting = scheme.setting(code, traffic) if isinstance(scheme, Tool) else None
    if not _is_as_given(design, scheme):
        yield from _differences("setting", design.setting, setting)


def _is_as_given(design: Design, scheme: Scheme) -> bool:
    """Whether its setting is the one that was pasted, and means this code."""
    is_pasted = design.setting and design.setting == design.request.get("setting")
    if not (is_pasted and isinstance(scheme, Tool)):
        return False
    try:
        read = scheme.read_setting(str(design.setting), traffic_of(design.request))
    except InputError:
        return False
    return all(design.params.get(name) == value for name, value in read.items())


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
    elif not _same_number(stated, actual):
        yield f"{place} is {quoted(stated)[1:-1]}, but the code gives {quoted(actual)[1:-1]}"


def _same_number(stated: Any, actual: Any) -> bool:
    numbers = isinstance(actual, float) and isinstance(stated, int | float)
    return numbers and math.isclose(stated, actual, abs_tol=1e-12)
