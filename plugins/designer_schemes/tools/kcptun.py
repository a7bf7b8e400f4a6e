"""kcptun, and the kcp-go library under it: Reed-Solomon blocks below KCP's retransmission."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from designer.scheme import Code, Goal, InputError, Parameter, PerHop, Traffic
from designer_schemes.block.blocks import Blocks
from designer_schemes.tools.reed_solomon import BlockPeriod, ReedSolomonTool, repair_counts
from designer_schemes.tools.syntax import Key, PastedTool, Setting, Syntax
from designer_schemes.tools.syntax.configs import JSON, UCI
from designer_schemes.tools.timing import USUAL_OVERHEAD, burst_of

_MOST_SHARDS = 256
_KCP_BYTES = 24 + 20
"""A KCP segment's header, and the nonce and checksum."""
_FEC_BYTES = 8
_MULTIPLEXER_BYTES = 8
_CHUNK_BYTES = 8
"""The compressor's header. It is a write of its own before data that does not compress."""
_BARE = ("sent", "skipped")
"""The values of `parity` for kcp-go with no multiplexer, which is what older files describe."""
_PARITIES = ("on", "off", *_BARE)
_DEFAULT_MTU, _LARGEST_MTU = 1350, 1500
_LONGEST_GAP = Fraction(1, 2)
"""From this many seconds between a block's last two packets, kcp-go sends no parity."""


class _Offered(tuple[str, ...]):
    def __contains__(self, parity: object) -> bool:
        return parity in _PARITIES


class _Parities(tuple[str, ...]):
    """All that can be asked for. Called, it gives the one that is taken otherwise."""

    def __call__(self, code: Code) -> _Offered:
        return _Offered(["on"])


class Kcptun(PastedTool, ReedSolomonTool):
    name = "kcptun"
    summary = "Reed-Solomon blocks below KCP: --datashard and --parityshard."
    syntax = Syntax(
        tool=name,
        example="--datashard 10 --parityshard 3",
        keys=(
            Key("--datashard", ["-datashard", "--ds", "-ds"], ["datashard"]),
            Key("--parityshard", ["-parityshard", "--ps", "-ps"], ["parityshard"]),
            Key("--mtu", ["-mtu"], ["mtu"]),
            Key("--nocomp", ["-nocomp"], ["nocomp"], is_switch=True),
        ),
        programs=r"kcptun([-_](client|server)\w*)?|(client|server)_[a-z]+_\w+",
        other_flags=("--key", "-key"),
        config_flag="-c",
        formats=(JSON, UCI),
        ignores_case=True,
        is_plugin=True,
    )
    parameters = (
        Parameter("k", "Data shards in a block, 1 to 255.", range(1, _MOST_SHARDS)),
        Parameter(
            "m",
            "Parity shards, up to 256 - k; 0, with k=1, turns FEC off.",
            lambda code: repair_counts(code.params["k"], _MOST_SHARDS),
        ),
        Parameter(
            "parity",
            "Off if packets are 500 ms or more apart. Sent and skipped are for bare kcp-go.",
            _Parities(_PARITIES),
        ),
        PerHop(
            "compression",
            "0 with --nocomp, and otherwise 1.",
            lambda code, before: range(2),
            count=lambda code: int(not _is_bare(code)),
            searched=False,
        ),
    )
    left_out = ("acknowledgements and keep-alives take some bandwidth too",)

    def plan(self, code: Code) -> BlockPeriod:
        sent = not _skips_parity(code)
        return BlockPeriod((Blocks(code.params["k"], code.params["m"]) if sent else Blocks(1, 0),))

    def header_bytes(self, code: Code) -> int:
        return _header_bytes(code.params["m"]) - _MULTIPLEXER_BYTES * _is_bare(code)

    def code(self, goal: Goal, **params: Any) -> Code:
        code = super().code(goal, **params)
        return code if _is_bare(code) else super().code(goal, compression=(0,), **params)

    def offers(self, goal: Goal) -> Iterator[Sequence[Code]]:
        if _mtu(goal.traffic, 1) > _LARGEST_MTU:
            return
        if _is_slow(goal.traffic):
            self._check_that_no_parity_will_do(goal)
        parity = "sent" if goal.fixed.get("parity") == "sent" else "on"
        for k in self.lengths(goal, _MOST_SHARDS - 1):
            most = 0 if _is_sparse(goal.traffic, k) else _MOST_SHARDS - k
            yield from self.more_repairs(goal, most, k=k, parity=parity)

    def _check_that_no_parity_will_do(self, goal: Goal) -> None:
        if goal.fixed or not goal.max_loss:
            return
        lost = self.exact_loss(self.code(goal, k=1, m=0, parity="on"), goal.links)
        if lost and lost > goal.max_loss and not math.isclose(lost, goal.max_loss):
            raise InputError(
                "kcptun sends no parity when packets are 500 ms or more apart, and these are "
                f"{goal.traffic.span(1)} apart, so its FEC leaves all of the path's "
                f"{100 * lost:.3g}% loss. Send over 2 packets a second, or leave out --tool."
            )

    def params_of(self, given: Setting, traffic: Traffic) -> Mapping[str, Any]:
        k, m = given.whole("--datashard", 10, 0), given.whole("--parityshard", 3, 0)
        if not (k and m):
            k, m = 1, 0
        if k + m > _MOST_SHARDS:
            raise InputError(
                f"kcptun takes at most {_MOST_SHARDS} shards in all, but --datashard and "
                f"--parityshard add up to {k + m}."
            )
        mtu = given.whole("--mtu", _DEFAULT_MTU, 50, _LARGEST_MTU)
        nocomp = "--nocomp" in given
        if _mtu(traffic, m) > mtu:
            raise _splitting(k, m, mtu, not nocomp, traffic)
        parity = "off" if m and _is_sparse(traffic, k) else "on"
        return {"k": k, "m": m, "parity": parity, "compression": (int(not nocomp),)}

    def setting(self, code: Code, traffic: Traffic) -> str:
        k, m = code.params["k"], code.params["m"]
        longest = (traffic.payload or 0) + self.header_bytes(code)
        mtu = f" --mtu {longest}" if longest > _DEFAULT_MTU else ""
        nocomp = " --nocomp" if code.params.get("compression") == (0,) else ""
        return f"--datashard {k if m else 0} --parityshard {m}{mtu}{nocomp}"

    def in_words(self, code: Code, traffic: Traffic) -> str:
        if _skips_parity(code):
            return "Each message is sent once, and no parity follows."
        return super().in_words(code, traffic)

    def remarks(self, code: Code, traffic: Traffic) -> Sequence[str]:
        remarks = ["Give the client and the server the same setting.", _resending_remark(traffic)]
        if _is_bare(code):
            remarks.append(
                "These figures are for kcp-go alone. kcptun needs --nocomp, and "
                f"{_MULTIPLEXER_BYTES} bytes more of --mtu, to keep a message in one packet."
            )
        elif code.params["compression"] == (1,):
            remarks.insert(0, _compression_remark(code, traffic))
        if _is_slow(traffic):
            remarks.append(
                "kcp-go sends no parity when packets are 500 ms or more apart, as these are "
                "(version 5.6.1 still did)."
            )
        elif _skips_parity(code) and burst_of(traffic) > 1:
            share = code.params["m"] / code.params["k"] * (1 - 1 / burst_of(traffic))
            remarks.append(
                "kcp-go sends no parity for a block whose last packet follows a pause of 500 ms, "
                f"as one in {burst_of(traffic):,} does here. The figures count no parity at all, "
                f"so the loss is an upper bound, and {share:.1%} more packets are sent."
            )
        elif code.params["k"] > 1:
            remarks.append(
                "kcptun has no timeout: a block gets its parity only when it is full, so the last "
                "packets before a pause have none."
            )
        if traffic.interval is None and code.params["m"]:
            remarks.append(
                "Packets are taken to be under 500 ms apart, or no parity is sent (--pps)."
            )
        return remarks + self.frame_remarks(code, traffic)


def _header_bytes(repairs: int) -> int:
    return _KCP_BYTES + _MULTIPLEXER_BYTES + (_FEC_BYTES if repairs else 0)


def _is_bare(code: Code) -> bool:
    return code.params["parity"] in _BARE


def _skips_parity(code: Code) -> bool:
    return code.params["parity"] in ("off", "skipped")


def packet_lengths(payload: int, repairs: int, mtu: int, compressed: bool) -> list[int]:
    """The packets of one message that does not compress, and that KCP can send at once."""
    header = _header_bytes(repairs) - _MULTIPLEXER_BYTES
    full, rest = divmod(payload + _MULTIPLEXER_BYTES, mtu - header)
    return [header + _CHUNK_BYTES] * compressed + [mtu] * full + [header + rest] * bool(rest)


def true_extra(k: int, m: int, lengths: Sequence[int], payload: int) -> float:
    """The extra bandwidth over IPv4, if every message becomes packets of these `lengths`."""
    sent = [length + USUAL_OVERHEAD for length in lengths] * k
    # A parity packet is as long as the longest of its block.
    parity = sum(m * max(sent[first : first + k]) for first in range(0, len(sent), k))
    return (sum(sent) + parity) / (k * (payload + USUAL_OVERHEAD)) - 1


def _splitting(k: int, m: int, mtu: int, compressed: bool, traffic: Traffic) -> InputError:
    """A message of several packets has no model of its loss, but its cost can be told."""
    room, payload = mtu - _header_bytes(m), traffic.payload
    if room < 1 or not payload:
        return InputError(f"--mtu {mtu} leaves a kcptun packet no room for a message. Raise it.")
    lengths = packet_lengths(payload, m, mtu, compressed)
    cure = f"Give {room} or less as --payload"
    if _mtu(traffic, m) <= _LARGEST_MTU:
        cure += f", or give kcptun --mtu {_mtu(traffic, m)} --nocomp"
    return InputError(
        f"with --mtu {mtu} a kcptun packet carries {room} bytes at most, so a message takes "
        f"{len(lengths)} packets, and {true_extra(k, m, lengths, payload):.0%} extra bandwidth. "
        f"{cure}."
    )


def _compression_remark(code: Code, traffic: Traffic) -> str:
    k, m, cost = code.params["k"], code.params["m"], ""
    if traffic.payload and not _skips_parity(code):
        lengths = packet_lengths(traffic.payload, m, _mtu(traffic, m), compressed=True)
        extra = true_extra(k, m, lengths, traffic.payload)
        cost = f", and the true extra bandwidth over IPv4 is {extra:.1%}"
    return (
        "Add --nocomp on both ends to get these figures. Without it, a message that does not "
        f"compress, such as video, takes two packets and is late if either is{cost}."
    )


def _mtu(traffic: Traffic, repairs: int) -> int:
    """The least --mtu with which a message stays one packet."""
    return (traffic.payload or 0) + _header_bytes(repairs)


def _resending_remark(traffic: Traffic) -> str:
    late = f"{float(traffic.rtt) * 1000:.3g} ms" if traffic.rtt else "a round trip"
    return (
        "KCP sends again what FEC does not repair, so the loss is the share of messages that come "
        f"{late} or more late, and hold up those behind them. None is gone for good, and their "
        "repeats add about that share to the bandwidth."
    )


def _is_slow(traffic: Traffic) -> bool:
    return traffic.interval is not None and traffic.interval >= _LONGEST_GAP


def _is_sparse(traffic: Traffic, k: int) -> bool:
    """Whether some blocks of `k` get no parity. Between slow frames, those that end a pause."""
    burst = burst_of(traffic)
    pauses = burst * (traffic.interval or 0) >= _LONGEST_GAP
    return _is_slow(traffic) or (pauses and math.gcd(k, burst) == 1)
