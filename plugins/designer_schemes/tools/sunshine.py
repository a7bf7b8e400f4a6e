"""Sunshine's video for Moonlight: Reed-Solomon blocks within each frame."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

from designer.scheme import Code, Goal, InputError, Parameter, Traffic
from designer_schemes.block.blocks import Blocks
from designer_schemes.block.words import counted
from designer_schemes.tools.reed_solomon import BlockPeriod, Delivery, ReedSolomonTool
from designer_schemes.tools.syntax import Key, PastedTool, Setting, Syntax
from designer_schemes.tools.syntax.configs import INI, JSON

_PERCENTAGES = range(1, 256)
_MOST_PACKETS, _MOST_BLOCKS = 255, 4
_FEWEST_REPAIRS = 2
"""What Moonlight asks for."""
_LARGEST_FRAME = _MOST_BLOCKS * 1023
"""A packet's number within its block has ten bits."""
_HEADER_BYTES = 32
_MOST_TAKEN_OFF = 80
"""Above this percentage Sunshine leaves no room for repairs in Moonlight's bit rate."""
_AUDIO_BITRATE, _CONTROL_BITRATE = 512_000, 500_000
"""It then takes off these: stereo of high quality up to a fifth, and the other up to a tenth."""


class Sunshine(PastedTool, ReedSolomonTool):
    name = "sunshine"
    syntax = Syntax(
        tool=name,
        example="fec_percentage = 20",
        keys=(Key("fec_percentage"),),
        programs="sunshine",
        formats=(INI, JSON),
    )
    aliases = ("moonlight",)
    summary = "Reed-Solomon blocks within each video frame: fec_percentage."
    parameters = (
        Parameter(
            "frame",
            "Packets in a frame, up to 4092. It is shown whole, so the delay must cover it.",
            lambda code: range(1, min(_LARGEST_FRAME, code.T + 1) + 1),
        ),
        Parameter("percentage", "Repair packets for 100 packets, 1 to 255.", _PERCENTAGES),
    )
    left_out = (
        "real frames differ in size, and each is sent in one burst rather than evenly",
        "a lost frame also spoils those that refer to it, until the client's request is answered",
        "audio, whose blocks are always 4 + 2, and the 32 bytes that encryption adds to a packet",
    )

    def plan(self, code: Code) -> BlockPeriod:
        return _plan(code.params["frame"], code.params["percentage"])

    def header_bytes(self, code: Code) -> int:
        return _HEADER_BYTES

    def offers(self, goal: Goal) -> Iterator[Sequence[Code]]:
        frame = goal.fixed.get("frame") or _frame(goal.traffic)
        if frame > goal.T + 1:
            raise InputError(
                "sunshine shows a frame only when it is whole, after "
                f"{goal.traffic.span(frame - 1)}. Allow that much delay, or leave out --latency."
            )
        percentages = [goal.fixed["percentage"]] if "percentage" in goal.fixed else _PERCENTAGES
        least: dict[BlockPeriod, int] = {}
        for percentage in percentages:
            least.setdefault(_plan(frame, percentage), percentage)
        # One more block can lose more, or turn FEC off, so each split is a series of its own.
        splits = itertools.groupby(least, lambda plan: (len(plan.blocks), bool(plan.blocks[0].m)))
        for _, plans in splits:
            yield [self.code(goal, frame=frame, percentage=least[plan]) for plan in plans]

    def values_in(self, text: str) -> Setting:
        if (bare := text.strip().removesuffix("%")).isdigit():
            return Setting(self.name, {"fec_percentage": bare})
        return super().values_in(text)

    def params_of(self, given: Setting, traffic: Traffic) -> Mapping[str, Any]:
        percentage = given.whole("fec_percentage", 20, _PERCENTAGES[0], _PERCENTAGES[-1])
        return {"frame": _frame(traffic), "percentage": percentage}

    def setting(self, code: Code, traffic: Traffic) -> str:
        return f"fec_percentage = {code.params['percentage']}"

    def in_words(self, code: Code, traffic: Traffic) -> str:
        blocks, packets = self.plan(code).blocks, counted(code.params["frame"], "packet")
        if not blocks[0].m:
            sending = f"A frame of {packets} is too large for four blocks, so it gets no repairs."
        elif len(blocks) == 1:
            sending = f"After each frame of {packets} send {blocks[0].m} Reed-Solomon repairs."
        else:
            sending = (
                f"Split each frame of {packets} into {len(blocks)} blocks of up to {blocks[0].k}, "
                f"and after each send up to {blocks[0].m} Reed-Solomon repairs."
            )
        return f"{sending} A frame is shown whole or not at all."

    def remarks(self, code: Code, traffic: Traffic) -> Sequence[str]:
        return (
            "It goes in sunshine.conf, or under Advanced in the web interface.",
            _bitrate_remark(code.params["percentage"], traffic),
        )


def moonlight_bitrate(video: float, percentage: int) -> float:
    """The bits a second to enter in Moonlight, so that Sunshine's encoder gets `video`."""
    with_control = min(video + _CONTROL_BITRATE, video * 10 / 9)
    with_audio = min(with_control + _AUDIO_BITRATE, with_control * 5 / 4)
    return with_audio * 100 / (100 - percentage) if percentage <= _MOST_TAKEN_OFF else with_audio


def _bitrate_remark(percentage: int, traffic: Traffic) -> str:
    if percentage <= _MOST_TAKEN_OFF:
        rule = f"takes {percentage}% off the bit rate that is set in Moonlight"
    else:
        rule = f"takes nothing off Moonlight's bit rate for repairs above {_MOST_TAKEN_OFF}%"
    remark = f"--bitrate is the video's own. Sunshine {rule}, and then up to 1 Mbit/s for stereo"
    remark += " audio and control"
    if not (traffic.interval and traffic.payload):
        return f"{remark}."
    entered = moonlight_bitrate(float(8 * traffic.payload / traffic.interval), percentage)
    return f"{remark}, so set Moonlight to {math.ceil(entered / 100_000) / 10:g} Mbit/s."


def _frame(traffic: Traffic) -> int:
    if traffic.frame is None:
        raise InputError(
            "sunshine protects each frame by itself, so it needs their size. "
            "Give --bitrate and --fps."
        )
    if traffic.frame > _LARGEST_FRAME:
        raise InputError(
            f"sunshine sends frames of at most {_LARGEST_FRAME:,} packets, not {traffic.frame:,}. "
            "Lower --bitrate, or raise --fps or --payload."
        )
    return traffic.frame


@lru_cache(1024)
def _plan(frame: int, percentage: int) -> BlockPeriod:
    longest = 100 * _MOST_PACKETS // (100 + percentage)
    count = -(-frame // longest)
    if count > _MOST_BLOCKS:
        return BlockPeriod((Blocks(frame, 0),), Delivery.WHOLE)
    share = -(-frame // count)
    lengths = [*[share] * (count - 1), frame - share * (count - 1)]
    blocks = (Blocks(k, max(_FEWEST_REPAIRS, -(-k * percentage // 100))) for k in lengths)
    return BlockPeriod(tuple(blocks), Delivery.WHOLE)
