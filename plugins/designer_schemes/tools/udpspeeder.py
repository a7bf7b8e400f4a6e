"""UDPspeeder: a UDP tunnel with Reed-Solomon blocks.

Mode 1 sends each message at once and repairs after a block. Mode 0 collects messages, joins them
and cuts the whole into equal packets, so that a block arrives whole or not at all.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from designer.scheme import Code, Goal, Parameter, PerHop, Traffic
from designer_schemes.block.blocks import Blocks
from designer_schemes.block.words import counted, sending_in_words
from designer_schemes.tools import udpspeeder_buffer as buffer
from designer_schemes.tools import udpspeeder_options as options
from designer_schemes.tools.reed_solomon import BlockPeriod, Delivery, ReedSolomonTool
from designer_schemes.tools.syntax import PastedTool, Setting
from designer_schemes.tools.timing import (
    MARGIN,
    MILLISECOND,
    USUAL_OVERHEAD,
    burst_of,
    filling_wait,
)
from designer_schemes.tools.udpspeeder_options import (
    BY_TIMEOUT,
    MOST_PACKETS,
    read_options,
    slots_in,
)

_FEC_BYTES, _CHECKSUM_BYTES, _MOST_OBSCURING_BYTES = 8, 4, 33
_MESSAGE_BYTES = options.CONNECTION_BYTES + options.LENGTH_BYTES
_ON_OFF = ("on", "off")
_USUAL_TIMEOUT_MS = 8
_MOST_FULL_BLOCKS = 2**20


class _Lags(tuple[int, ...]):
    """The lags to choose from. Those with `short` or `buffer` can only be asked for."""

    def __contains__(self, lag: object) -> bool:
        plain = (*self, BY_TIMEOUT)
        return lag in plain or lag in [each + buffer.IN_LAG for each in plain]


def _lengths(code: Code) -> range:
    most = MOST_PACKETS if code.params["mode"] == 1 else min(options.LONGEST_QUEUE, code.T + 1)
    return range(1, most + 1)


def _shards(code: Code) -> range:
    k = code.params["k"]
    return range(k, k + 1) if code.params["mode"] == 1 else range(1, MOST_PACKETS + 1)


def _lags(code: Code) -> _Lags:
    return _Lags(range(2 if code.params["mode"] == 0 and code.params["k"] <= code.T else 1))


def _lag(params: Mapping[str, Any]) -> int:
    """The slots that a full block waits after its last message."""
    return int(params["lag"] % buffer.IN_LAG == 1)


def _short_numbers(code: Code, before: tuple[int, ...]) -> range:
    match before:
        case ():
            return range(1, _MOST_FULL_BLOCKS)
        case (_,):
            return range(1, code.params["k"])
        case (_, k):
            return range(k, k + 1) if code.params["mode"] == 1 else range(1, MOST_PACKETS + 1)
    return range(MOST_PACKETS - before[-1] + 1)


def _spreads(code: Code) -> range:
    params, most = code.params, options.LONGEST_SPREAD
    carrying = 1 if params["mode"] == 1 else params["shards"]
    steps = carrying + params["m"] - 1
    if carrying > 1:  # the last packet that carries messages must leave before the first is due
        left = code.T + 1 - params["k"] - _lag(params)
        most = min(most, ((left + 1) * steps - 1) // (carrying - 1))
    return range(most + 1 if steps else 1)


class UdpSpeeder(PastedTool, ReedSolomonTool):
    name = options.NAME
    syntax = options.SYNTAX
    aliases = ("tinyfecvpn", "speederv2")
    joins_messages = True
    summary = "A UDP tunnel with Reed-Solomon blocks: -f x:y, --mode, --timeout and -i."
    parameters = (
        Parameter("mode", "1 sends messages as they are; 0 joins and cuts them.", (1, 0)),
        Parameter(
            "k", "Messages in a block: up to 254, or in mode 0 as the delay allows.", _lengths
        ),
        Parameter("shards", "Packets that carry them: the x of -f x:y.", _shards),
        Parameter(
            "m",
            "Repair packets: the y of -f x:y, with x + y up to 254.",
            lambda code: range(MOST_PACKETS - code.params["shards"] + 1),
        ),
        Parameter(
            "lag",
            "1 if a block leaves only when the next message does not fit; 2 with `short`; "
            "3 more with `buffer`.",
            _lags,
        ),
        Parameter("spread", "Slots over which -i spaces a block's last packets.", _spreads),
        Parameter("obscure", "Off with --disable-obscure.", _ON_OFF),
        Parameter("checksum", "Off with --disable-checksum.", _ON_OFF),
        PerHop(
            "short",
            "If --timeout closes a short block: the full ones before it, and its k, shards and m.",
            _short_numbers,
            count=lambda code: 4 * (code.params["lag"] % buffer.IN_LAG == BY_TIMEOUT),
            searched=False,
        ),
        PerHop(
            "buffer",
            "The packets that the decoder keeps, if -i makes that matter: --decode-buf.",
            lambda code, before: range(buffer.SMALLEST, buffer.LARGEST + 1),
            count=lambda code: int(code.params["lag"] >= buffer.IN_LAG),
            searched=False,
        ),
    )
    left_out = ("the random delay of -j, and messages of unequal size",)

    def plan(self, code: Code) -> BlockPeriod:
        plan, reach = self._as_sent(code.params), _short_reach(code.params)
        # Right for a block's last message. The others have up to a block's length more.
        return plan if reach is None else replace(plan, gives_up_after=plan.lag + reach)

    def delay(self, code: Code) -> int:
        return min(code.T, self._as_sent(code.params).delay)

    def _as_sent(self, params: Mapping[str, Any]) -> BlockPeriod:
        block = Blocks(params["shards"], params["m"])
        blocks: tuple[Blocks, ...] = (block,)
        if "short" in params:
            full, _, shards, m = params["short"]
            if params["mode"] == 1:
                blocks = (*blocks * full, Blocks(shards, m))
            else:  # a plan's packets have one length, so take a block that is weaker than both
                blocks = (Blocks(max(block.k, shards), min(block.m, m)),)
        if params["mode"] == 1:
            return BlockPeriod(blocks, spread=params["spread"])
        return BlockPeriod(blocks, Delivery.WHOLE, params["k"], _lag(params), params["spread"])

    def header_bytes(self, code: Code) -> int:
        return _header_bytes(code.params)

    def joining_bytes(self, code: Code) -> int:
        joins = code.params["mode"] == 0
        return options.COUNT_BYTES + code.params["k"] * _MESSAGE_BYTES if joins else 0

    def offers(self, goal: Goal) -> Iterator[Sequence[Code]]:
        common = {name: goal.fixed.get(name, "on") for name in ("obscure", "checksum")}
        common["lag"] = 0
        longest = goal.T + 1
        if goal.traffic.interval:
            longest = min(longest, slots_in(options.LONGEST_TIMEOUT_MS, goal.traffic) + 1)
        lengths = self.lengths(goal, min(longest, options.LONGEST_QUEUE))
        if "k" not in goal.fixed:
            lengths = [k for k in lengths if _fills_in_time(k, goal.traffic)]
        for k in lengths[: bisect_right(lengths, MOST_PACKETS)]:
            for spread in _spreads_to_try(goal, k):
                block = {"mode": 1, "k": k, "shards": k, "spread": spread}
                block = _with_buffer(block | common, goal)
                for series in self.more_repairs(goal, MOST_PACKETS - k, **block):
                    yield series[1:] if spread and not series[0].params["m"] else series
        spread = goal.fixed.get("spread", 0)
        for k, shards in _cuts(goal, lengths, _header_bytes(common | {"mode": 0})):
            block = {"mode": 0, "k": k, "shards": shards, "spread": spread}
            block = _with_buffer(block | common, goal)
            for series in self.more_repairs(goal, MOST_PACKETS - shards, **block):
                # These may call for a cut between those that are offered.
                series.complete &= not (goal.budget.smallest or goal.max_frame_loss)
                yield series

    def params_of(self, given: Setting, traffic: Traffic) -> Mapping[str, Any]:
        read = read_options(given)
        params = read.params(traffic)
        # A block that neither fills nor overflows is held until the timeout, however few it has.
        is_full = params["k"] == (len(read.repairs) if read.mode else read.queue)
        if traffic.interval and not is_full and read.blocks(traffic)["lag"] != 1:
            given.wait = (read.timeout + read.interval) * MILLISECOND
        return params

    def setting(self, code: Code, traffic: Traffic) -> str:
        (size,) = code.params.get("buffer", (buffer.DEFAULT,))
        sending = self._sender_flags(buffer.without_size(code.params), traffic)
        return sending if size == buffer.DEFAULT else f"{sending} --decode-buf {size}"

    def _sender_flags(self, params: Mapping[str, Any], traffic: Traffic) -> str:
        words = [f"{params['shards']}:{params['m']} --mode {params['mode']}"]
        if traffic.interval:
            timeout = min(_timeout_ms(params, traffic), options.LONGEST_TIMEOUT_MS)
            words.append(f"--timeout {timeout}")
            if params["spread"]:
                words.append(f"-i {math.ceil(1000 * params['spread'] * traffic.interval)}")
        # With a lag, --mtu closes the block, and the queue need only not do so first.
        queue = max(params["k"] + 1, options.DEFAULT_QUEUE) if _lag(params) else params["k"]
        if params["mode"] == 0 and queue != options.DEFAULT_QUEUE:
            words.append(f"-q {queue}")
        words += [f"--disable-{name}" for name in ("obscure", "checksum") if params[name] == "off"]
        if params["mode"] == 0:
            return _with_this_cut(" ".join(words), params, traffic)
        if (longest := (traffic.payload or 0) + options.CONNECTION_BYTES) > options.DEFAULT_MTU:
            words.append(f"--mtu {min(longest, options.LARGEST_MTU)}")
        return f"-f {_short_pair(params)}{' '.join(words)}"

    def in_words(self, code: Code, traffic: Traffic) -> str:
        params = code.params
        if params["mode"] == 0:
            words = _joining_in_words(params)
        elif "short" in params:
            full, k, _, m = params["short"]
            words = (
                f"Send {counted(full, 'block')} of {params['k']} messages and "
                f"{counted(params['m'], 'Reed-Solomon repair packet')}, then one of {k} and {m} "
                "that --timeout closes, and so on."
            )
        elif params["spread"]:
            words = sending_in_words(Blocks(params["k"], params["m"])).replace(", back to back", "")
        else:
            return super().in_words(code, traffic)
        spaced = f" Space those packets over {traffic.span(params['spread'])}."
        return words + spaced * bool(params["spread"])

    def remarks(self, code: Code, traffic: Traffic) -> Sequence[str]:
        remarks = ["Each end's setting protects what that end sends, so give it to both."]
        if traffic.interval is None:
            remarks.append(
                "Blocks are taken to fill before --timeout, and -i is ignored. A slow stream gets "
                "shorter blocks: give --bitrate or --pps to see them."
            )
        elif "short" in code.params:
            remarks.append(_short_remark(code.params, traffic))
        elif code.params["k"] > 1:
            remarks.append(
                f"At this rate a block closes with {counted(code.params['k'], 'message')}. After a "
                "pause, --timeout closes a shorter one, which costs more."
            )
            remarks += self.frame_remarks(code, traffic)
        remarks += _buffer_remarks(code.params, traffic)
        if code.params["obscure"] == "on":
            remarks.append(
                "Obscuring adds 5 to 33 bytes to a packet, and 33 are counted. "
                "--disable-obscure on both ends saves them."
            )
        return remarks


def _joining_in_words(params: Mapping[str, Any]) -> str:
    messages, packets = counted(params["k"], "message"), counted(params["shards"], "packet")
    if not params["m"]:
        return (
            f"Collect {messages} and send the whole as {packets}. "
            "A block that lacks a packet loses all its messages."
        )
    repairs = counted(params["m"], "Reed-Solomon repair packet")
    return (
        f"Collect {messages}, cut the whole into {packets} and add {repairs}. "
        "A block that cannot be rebuilt loses all its messages."
    )


def _with_buffer(params: Mapping[str, Any], goal: Goal) -> dict[str, Any]:
    (size,) = goal.fixed.get("buffer", (buffer.ample(params),))
    return buffer.with_size(params, size)


def _short_reach(params: Mapping[str, Any]) -> int | None:
    """The slots for which the decoder keeps a closed block, if repairs come later than that."""
    if "buffer" not in params:
        return None
    reach = buffer.reach(params, *params["buffer"])
    return reach if reach < params["spread"] else None


def _buffer_remarks(params: Mapping[str, Any], traffic: Traffic) -> list[str]:
    (size,), needed = params.get("buffer", (buffer.DEFAULT,)), buffer.needed(params)
    if needed <= size:
        return ["It is the receiving end that needs --decode-buf."] * (size > buffer.DEFAULT)
    cure = "Shorten -i."
    if needed <= buffer.LARGEST:
        cure = f"Give the receiving end --decode-buf {buffer.ample(params)}, or shorten -i."
    if (reach := _short_reach(params)) is not None:
        effect = (
            f"so it forgets a block about {traffic.span(reach)} after it closes. Later repairs "
            "are wasted, and the loss is an estimate that leaves them out"
        )
    elif buffer.reach(params, size) < params["spread"]:
        effect = "which is too few for this -i. The figures are those of a decoder with enough"
    else:
        effect = "which will do for steady loss. After a long outage it may lose more than stated"
    return [f"The decoder keeps {size:,} packets, {effect}. {cure}"]


def _header_bytes(params: Mapping[str, Any]) -> int:
    return int(
        _FEC_BYTES
        + _MESSAGE_BYTES * (params["mode"] == 1)
        + _CHECKSUM_BYTES * (params["checksum"] == "on")
        + _MOST_OBSCURING_BYTES * (params["obscure"] == "on")
    )


def _fills_in_time(k: int, traffic: Traffic) -> bool:
    params = {"k": k, "lag": 0}
    return not traffic.interval or _timeout_ms(params, traffic) <= options.LONGEST_TIMEOUT_MS


def _timeout_ms(params: Mapping[str, Any], traffic: Traffic) -> int:
    """The --timeout with which blocks fill, back to back or evenly; or close as `short` says."""
    assert traffic.interval
    k: int = params["k"]
    burst, slot_ms = burst_of(traffic), traffic.interval / MILLISECOND
    if "short" in params:
        full, left, *_ = params["short"]
        reach: int = full * k % burst + left  # from the start of the short block's first frame
        past_its_last_frame = math.ceil(max(0, reach - burst) * slot_ms) + _USUAL_TIMEOUT_MS
        return min(past_its_last_frame, math.floor(reach * slot_ms))
    timeout = (k - 1 + _lag(params)) * slot_ms
    # With a lag, a block of whole frames waits for the next one.
    wait = k if _lag(params) and k % burst == 0 else filling_wait(k, traffic)
    if burst > 1 and k + _lag(params) > 1:
        timeout = max(timeout, wait * slot_ms + MARGIN / MILLISECOND)
    return math.ceil(timeout)


def _short_pair(params: Mapping[str, Any]) -> str:
    """What -f needs before the full block's x:y, if the short block has a y of its own."""
    *_, shards, m = params.get("short", (0, params["m"]))
    return f"{shards}:{m}," if m != params["m"] and shards < params["shards"] else ""


def _short_remark(params: Mapping[str, Any], traffic: Traffic) -> str:
    full, k, shards, m = params["short"]
    remark = (
        f"With frames back to back, --timeout closes a block of {counted(k, 'message')} after "
        f"every {counted(full, 'full one')}, and its repairs wait for that timer. Evenly paced "
        "messages get other blocks."
    )
    if params["mode"] == 1 or not traffic.payload:
        return remark

    def sent(k: int, shards: int, m: int) -> int:
        body = -(-options.joined_bytes(k, traffic) // shards)
        return (shards + m) * (body + _header_bytes(params) + USUAL_OVERHEAD)

    coded = full * sent(params["k"], params["shards"], params["m"]) + sent(k, shards, m)
    extra = coded / ((full * params["k"] + k) * (traffic.payload + USUAL_OVERHEAD)) - 1
    return (
        f"{remark} The figures are those of one block that is no stronger than either, so the "
        f"loss is an upper bound, and the true extra bandwidth over IPv4 is {extra:.1%}."
    )


def _spreads_to_try(goal: Goal, k: int) -> list[int]:
    """No -i; and against outages, which take all of a slot, the longest that can help."""
    traffic = goal.traffic
    if "spread" in goal.fixed:
        return [goal.fixed["spread"]]
    if not (traffic.interval and any(map(goal.links.by_slot, range(len(goal.N))))):
        return [0]
    left = math.floor(
        1000 * max(0, goal.T - max(k - 1, filling_wait(k, traffic))) * traffic.interval
    )
    (size,) = goal.fixed.get("buffer", (buffer.LARGEST,))
    kept = buffer.longest_spread({"mode": 1, "k": k, "shards": k}, size)
    left = min(left, math.floor(1000 * kept * traffic.interval), options.LONGEST_INTERVAL_MS)
    return sorted({0, slots_in(left, traffic)})


def _cuts(goal: Goal, lengths: Sequence[int], header: int) -> Iterator[tuple[int, int]]:
    """For mode 0 and each number of packets, the most messages that these can carry.

    Where the smallest packet is sought, also the fewest that fill them. Under a limit on frames,
    also the most whole frames, since a frame in two blocks is lost with either.
    """
    traffic, budget = goal.traffic, goal.budget
    if traffic.payload is None:
        return
    mtu = min(options.LARGEST_MTU, budget.max_bytes - budget.overhead - header)
    # Below the program's least --mtu, only the x of -f can ask for packets so small.
    least_mtu = min(options.SMALLEST_MTU, mtu)
    frame = (traffic.frame or 1) if goal.max_frame_loss else 1

    def needs(k: int, shards: int) -> bool:
        """The program takes fewer packets if it can, so --mtu must be able to rule that out."""
        length = options.joined_bytes(k, traffic)
        return length > (shards - 1) * max(least_mtu, -(-length // shards))

    for shards in range(1, MOST_PACKETS + 1):
        fitting = min(options.LONGEST_QUEUE, options.messages_in(shards * mtu, traffic))
        carried = lengths[: bisect_right(lengths, fitting)]
        if carried and needs(carried[-1], shards):
            yield carried[-1], shards
            whole = carried[-1] - carried[-1] % frame
            if whole in carried[:-1] and needs(whole, shards):
                yield whole, shards
        if budget.smallest:
            yield from islice(((k, shards) for k in carried[:-1] if needs(k, shards)), 1)


def _with_this_cut(flags: str, params: Mapping[str, Any], traffic: Traffic) -> str:
    """The plainest setting with which mode 0 cuts blocks as the code does. `flags` follow -f."""
    shards = params["shards"]
    shard = -(-options.joined_bytes(params["k"], traffic) // shards)
    mtu = min(max(shard, options.SMALLEST_MTU), options.LARGEST_MTU)
    settings = [f"-f {flags}", f"-f {flags} --mtu {mtu}"]
    if shards > 1:  # as a last resort, a table that makes every other cut dear
        settings.append(f"-f {shards - 1}:{MOST_PACKETS - shards + 1},{flags} --mtu {mtu}")
    if "short" in params:
        settings += _with_both_cuts(flags, params, traffic, mtu)
    if shard <= options.LARGEST_MTU:
        for setting in settings[shard > options.DEFAULT_MTU :]:
            if read_options(options.SYNTAX.read(setting)).blocks(traffic) == params:
                return setting
    return settings[1]


def _with_both_cuts(flags: str, params: Mapping[str, Any], traffic: Traffic, mtu: int) -> list[str]:
    """Settings that also name the short block's cut. The last makes every other cut dear."""
    _, k, shards, m = params["short"]
    mtu = min(max(mtu, -(-options.joined_bytes(k, traffic) // shards)), options.LARGEST_MTU)
    cuts = {shards: m, params["shards"]: params["m"]}
    beside = {x + step for x in cuts for step in (-1, 1)}
    dear = {x: MOST_PACKETS - x for x in beside if 0 < x < max(cuts)}
    rest = flags.partition(" ")[2]
    tables = (",".join(f"{x}:{y}" for x, y in sorted(t.items())) for t in (cuts, dear | cuts))
    return [f"-f {table} {rest} --mtu {mtu}" for table in tables]
