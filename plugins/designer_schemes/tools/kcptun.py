"""kcptun, and the kcp-go library under it: Reed-Solomon blocks below KCP's retransmission."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from designer.scheme import Code, Goal, InputError, Parameter, Traffic
from designer_schemes.block.blocks import Blocks
from designer_schemes.tools.reed_solomon import Plan, ReedSolomonTool, repair_counts
from designer_schemes.tools.syntax import read_flags, read_pairs
from designer_schemes.tools.timing import burst_of

_MOST_SHARDS = 256
_KCP_BYTES = 24 + 20
"""A KCP segment's header, and the nonce and checksum."""
_FEC_BYTES = 8
_DEFAULT_MTU, _LARGEST_MTU = 1350, 1500
_LONGEST_GAP = Fraction(1, 2)
"""From this many seconds between a block's last two packets, kcp-go sends no parity."""
_FLAGS = {
    "--datashard": ["-datashard", "--ds", "-ds"],
    "--parityshard": ["-parityshard", "--ps", "-ps"],
    "--mtu": ["-mtu"],
}


class Kcptun(ReedSolomonTool):
    name = "kcptun"
    summary = "Reed-Solomon blocks below KCP: --datashard and --parityshard."
    parameters = (
        Parameter("k", "Data shards in a block, 1 to 255.", range(1, _MOST_SHARDS)),
        Parameter(
            "m",
            "Parity shards, up to 256 - k; 0, with k=1, turns FEC off.",
            lambda code: repair_counts(code.params["k"], _MOST_SHARDS),
        ),
        Parameter("parity", "Skipped if packets are 500 ms or more apart.", ("sent", "skipped")),
    )
    left_out = ("acknowledgements and the stream multiplexer take some bandwidth too",)

    def plan(self, code: Code) -> Plan:
        sent = code.params["parity"] == "sent"
        return Plan((Blocks(code.params["k"], code.params["m"]) if sent else Blocks(1, 0),))

    def header_bytes(self, code: Code) -> int:
        return _header_bytes(code.params["m"])

    def offers(self, goal: Goal) -> Iterator[Sequence[Code]]:
        if _mtu(goal.traffic, 1) > _LARGEST_MTU:
            return
        if _is_slow(goal.traffic):
            self._check_that_no_parity_will_do(goal)
        for k in self.lengths(goal, _MOST_SHARDS - 1):
            most = 0 if _is_sparse(goal.traffic, k) else _MOST_SHARDS - k
            yield from self.more_repairs(goal, most, k=k, parity="sent")

    def _check_that_no_parity_will_do(self, goal: Goal) -> None:
        if goal.fixed or not goal.max_loss:
            return
        lost = self.exact_loss(self.code(goal, k=1, m=0, parity="sent"), goal.links)
        if lost and lost > goal.max_loss and not math.isclose(lost, goal.max_loss):
            raise InputError(
                "kcptun sends no parity when packets are 500 ms or more apart, and these are "
                f"{goal.traffic.span(1)} apart, so its FEC leaves all of the path's "
                f"{100 * lost:.3g}% loss. Send over 2 packets a second, or leave out --tool."
            )

    def read_setting(self, text: str, traffic: Traffic) -> Mapping[str, Any]:
        keys = {flag: [flag.removeprefix("--")] for flag in _FLAGS}
        given = read_pairs(self.name, text, keys) | read_flags(self.name, text, _FLAGS)
        given.require_any(
            text, "--datashard 10 --parityshard 3", program=("kcptun", "client_", "server_")
        )
        k, m = given.whole("--datashard", 10, 0), given.whole("--parityshard", 3, 0)
        if not (k and m):
            k, m = 1, 0
        if k + m > _MOST_SHARDS:
            raise InputError(
                f"kcptun takes at most {_MOST_SHARDS} shards in all, but --datashard and "
                f"--parityshard add up to {k + m}."
            )
        mtu = given.whole("--mtu", _DEFAULT_MTU, 50, _LARGEST_MTU)
        if _mtu(traffic, m) > mtu:
            raise InputError(
                f"with --mtu {mtu} a kcptun packet carries {mtu - _header_bytes(m)} bytes at most. "
                "Give that or less as --payload."
            )
        return {"k": k, "m": m, "parity": "skipped" if m and _is_sparse(traffic, k) else "sent"}

    def setting(self, code: Code, traffic: Traffic) -> str:
        k, m = code.params["k"], code.params["m"]
        mtu = f" --mtu {_mtu(traffic, m)}" if _mtu(traffic, m) > _DEFAULT_MTU else ""
        return f"--datashard {k if m else 0} --parityshard {m}{mtu}"

    def in_words(self, code: Code, traffic: Traffic) -> str:
        if code.params["parity"] == "skipped":
            return "Each message is sent once, and no parity follows."
        return super().in_words(code, traffic)

    def remarks(self, code: Code, traffic: Traffic) -> Sequence[str]:
        remarks = ["Give the client and the server the same setting.", _resending_remark(traffic)]
        if _is_slow(traffic):
            remarks.append(
                "kcp-go sends no parity when packets are 500 ms or more apart, as these are "
                "(version 5.6.1 still did)."
            )
        elif code.params["parity"] == "skipped" and burst_of(traffic) > 1:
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
    return _KCP_BYTES + (_FEC_BYTES if repairs else 0)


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
