"""wfb-ng: Reed-Solomon blocks over raw Wi-Fi, handed over in order."""

import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from designer.scheme import Code, Goal, InputError, Parameter, Traffic
from designer_schemes.block.blocks import Blocks
from designer_schemes.block.words import sending_in_words
from designer_schemes.tools.reed_solomon import BlockPeriod, Delivery, ReedSolomonTool
from designer_schemes.tools.syntax import Key, PastedTool, Setting, Syntax
from designer_schemes.tools.syntax.configs import INI
from designer_schemes.tools.timing import USUAL_OVERHEAD, burst_of, straddles

_MOST_PACKETS = 255
_HEADER_BYTES = 28
_SHORT_FORM = re.compile(r"(\d{1,4}) ?/ ?(\d{1,4})", re.ASCII)
"""k/n, as its status screen and its users write it."""


class WfbNg(PastedTool, ReedSolomonTool):
    name = "wfb-ng"
    summary = "Reed-Solomon blocks over raw Wi-Fi, delivered in order: -k and -n."
    syntax = Syntax(
        tool=name,
        example="-k 8 -n 12",
        keys=(
            Key("-k", keys=["fec_k"]),
            Key("-n", keys=["fec_n"]),
            Key("-T", keys=["fec_timeout"]),
            Key("-F", keys=["fec_delay"]),
        ),
        programs=r"wfb_tx\w*",
        other_flags=("-K",),
        formats=(INI,),
        ignores_case=True,
        sections=("base", "radio_base", "video", "drone_video"),
    )
    parameters = (
        Parameter("k", "Messages in a block, 1 to 255.", range(1, _MOST_PACKETS + 1)),
        Parameter(
            "m",
            "Repair packets: n - k, with n up to 255.",
            lambda code: range(_MOST_PACKETS - code.params["k"] + 1),
        ),
    )
    left_out = (
        "the pause that -F (fec_delay) puts before each repair packet",
        "a second receiving card, which lowers the loss of the hop itself",
    )

    def plan(self, code: Code) -> BlockPeriod:
        k, m = code.params["k"], code.params["m"]
        # What a failed block holds up, the next lets go. If that fails too, it counts as lost.
        gives_up_after = 2 * k - 1 if k > 1 else 0
        return BlockPeriod((Blocks(k, m),), Delivery.IN_ORDER, gives_up_after=gives_up_after)

    def header_bytes(self, code: Code) -> int:
        return _HEADER_BYTES

    def offers(self, goal: Goal) -> Iterator[Sequence[Code]]:
        for k in self.lengths(goal, _MOST_PACKETS):
            yield from self.more_repairs(goal, _MOST_PACKETS - k, k=k)

    def values_in(self, text: str) -> Setting:
        if found := _SHORT_FORM.fullmatch(text.strip()):
            return Setting(self.name, {"-k": found[1], "-n": found[2]})
        return super().values_in(text)

    def params_of(self, given: Setting, traffic: Traffic) -> Mapping[str, Any]:
        k, n = given.whole("-k", 8, 1, _MOST_PACKETS), given.whole("-n", 12, 1, _MOST_PACKETS)
        if n < k:
            raise InputError(
                f"wfb-ng needs 1 <= k <= n <= {_MOST_PACKETS}, not k={k} and n={n}. "
                "n counts all packets of a block, repairs included."
            )
        given.whole("-F", 0, 0)
        timeout = given.whole("-T", 0, 0)
        is_even = burst_of(traffic) == 1
        if k > 1 and is_even and 0 < Fraction(timeout, 1000) < (traffic.interval or 0):
            raise InputError(
                f"-T {timeout} is shorter than the {traffic.span(1)} between messages, so wfb_tx "
                "would fill its blocks with empty packets, for which there is no model here. "
                f"Use -T 0; or -k 1 -n {n - k + 1}, which sends as many repairs at once."
            )
        return {"k": k, "m": n - k}

    def setting(self, code: Code, traffic: Traffic) -> str:
        k, m = code.params["k"], code.params["m"]
        return f"-k {k} -n {k + m} -T 0"

    def in_words(self, code: Code, traffic: Traffic) -> str:
        sending = sending_in_words(self.plan(code).blocks[0])
        if code.params["k"] == 1:
            return sending
        wait = traffic.span(self.delay(code))
        return (
            f"{sending} The receiver keeps the order, so packets behind a gap wait until their "
            f"block or a later one is rebuilt; past {wait} they count as lost."
        )

    def remarks(self, code: Code, traffic: Traffic) -> Sequence[str]:
        k, m = code.params["k"], code.params["m"]
        remarks = [
            f"These are flags of wfb_tx. In wifibroadcast.cfg write fec_k = {k}, fec_n = {k + m} "
            "and fec_timeout = 0.",
            "The radio sends no IP or UDP, but 28 bytes of --overhead are also those of the 802.11 "
            "header and checksum.",
        ]
        if straddles(k, traffic):
            remarks += [_padding_remark(k, m, traffic), *self.frame_remarks(code, traffic)]
        elif k > 1:
            remarks.append(
                "The stream is taken to be steady, so that blocks fill with no timeout. If it "
                "pauses, set -T to more than the usual time between packets."
            )
        return remarks


def _padding_remark(k: int, m: int, traffic: Traffic) -> str:
    """An empty packet takes a message's place in its block, so it costs bandwidth but no loss."""
    frame, bare = burst_of(traffic), (traffic.payload or 0) + USUAL_OVERHEAD
    blocks = -(-frame // k)
    full, empty = frame + blocks * m, blocks * k - frame
    sent = full * (bare + _HEADER_BYTES) + empty * (USUAL_OVERHEAD + _HEADER_BYTES)
    return (
        f"The figures are those of -T 0. A -T under the {traffic.span(frame)} between frames fills "
        "blocks with empty packets. The loss is then an upper bound, and the extra bandwidth is "
        f"{sent / (frame * bare) - 1:.1%} if every frame's last block is filled so."
    )
