"""What the user asks for, checked and in plain values.

The fields of `Request` are the one table of options. The command line, study files, the resolved
request and reports are all made from it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from designer.problem import options as check
from designer.problem.options import (
    LARGEST_FIELD,
    Option,
    as_written,
    by_hop,
    declared,
    flag,
    whole,
)
from designer.support import limits, units
from designer.support.errors import InputError
from designer.support.files import FilePath, read_text

_CLASHES = (
    ("T", "latency"),
    ("T", "propagation"),
    ("interval", "bitrate"),
    ("interval", "pps"),
    ("interval", "fps"),
    ("loss", "trace"),
    ("loss", "channel"),
    ("burst", "trace"),
    ("burst", "channel"),
    ("trace", "channel"),
    ("scheme", "tool"),
    ("setting", "setting_file"),
)
_BYTES = whole(1, limits.MAX_PACKET_BYTES)


@dataclass(frozen=True, kw_only=True)
class Request:
    """The command line's options, with underscores. Each takes the same text, or plain values.

    A share is `0.05` or `"5%"`, and a time is text such as `"150ms"`. An option for each hop takes
    a list, or one value for all hops. A bad value raises `InputError`. A request that gives
    `bitrate`, `pps`, `fps`, `rtt`, `tool` or `setting` is a stream request, with defaults for IP.

    Args:
        T: The delay budget in slots. One message enters each slot.
        latency: The delay budget in time.
        interval: The time from one message to the next.
        propagation: The path's own delay, which is taken off `latency`.
        rtt: Each hop's round trip. It says that receivers can answer. Without `propagation`, that
            is half their sum.
        jitter: For each hop, how much later than the quickest a packet may come. It is taken off
            `latency`.
        bitrate: Payload bits a second, such as `"10M"`. With `payload` it gives the interval.
        pps: Messages a second: another way to give the interval. With `bitrate` it gives `payload`.
        fps: Frames a second. Messages then form equal frames.
        pacing: With `fps`: `"even"`, or `"frames"` if each frame leaves back to back. Without it,
            a design holds either way.
        hops: The number of links in the path.
        loss: The share of packets that each hop loses. Of a range such as `"30-70%"`, the worst.
        burst: Each hop's mean burst of losses, in packets or as a time.
        trace: A file of recorded losses for each hop.
        channel: For each hop, `iid:5%`, `ge:p,r` or `trace:FILE`.
        return_loss: The share that each hop's way back loses, independently.
        link_rate: The most bits a second that a hop can carry.
        N: For each hop, the erasures to survive in any T + 1 packets.
        survive_burst: For each hop, a burst to survive, all at once.
        max_bytes: The largest packet, everything included.
        payload: Bytes in a message.
        overhead: The transport's bytes in each packet.
        max_loss: The largest share of messages that may still be lost.
        max_frame_loss: The largest share of frames that may still be lost.
        min_rate: The least effective rate.
        max_extra: The most extra bandwidth on any hop, as a share.
        max_field: The largest field.
        field: The field to use, a power of two.
        repair: `"inside"` each packet, in separate `"packets"`, `"resend"`, or `"any"`.
        scheme: Only these schemes.
        tool: Only what these programs can do.
        setting: For `evaluate`, a setting in a tool's own syntax.
        setting_file: The same, from a config file or a script.
        objective: `"rate"`, `"loss"` or `"bytes"`.
        seed: The same seed gives the same answer.

    >>> Request(T=11, loss="5%,8%") == Request(T=11, loss=[0.05, 0.08])
    True
    """

    T: int | str | None = declared(
        whole(0, limits.MAX_PACKET_T), "SLOTS", "Delay budget in slots.", two_sources=True
    )
    latency: str | None = declared(
        as_written(check.time_above_zero),
        "TIME",
        "Delay budget in time, such as 150ms; needs --bitrate, --pps or --interval.",
        two_sources=True,
    )
    interval: str | None = declared(
        as_written(check.time_above_zero),
        "TIME",
        "Time between messages, such as 10ms.",
        two_sources=True,
    )
    propagation: str | None = declared(
        as_written(units.duration),
        "TIME",
        "One-way propagation, taken off --latency.",
        two_sources=True,
    )
    rtt: str | Sequence[str] | None = declared(
        by_hop(as_written(check.time_above_zero)),
        "40ms",
        "Round trip of each hop. Lets designs that resend compete.",
        limit="round trip of each hop",
        also=("--ping",),
    )
    jitter: str | Sequence[str] | None = declared(
        by_hop(as_written(units.duration)),
        "20ms",
        "How much later than the quickest a packet may come, on each hop; taken off --latency.",
        limit="jitter of each hop",
    )
    bitrate: float | str | None = declared(
        as_written(units.bitrate), "10M", "Payload bits a second."
    )
    pps: float | str | None = declared(as_written(units.frequency), "COUNT", "Messages a second.")
    fps: float | str | None = declared(
        as_written(units.frequency), "COUNT", "Frames a second; needs --bitrate or --pps."
    )
    pacing: str | None = declared(
        check.one_of("even", "frames"),
        "even|frames",
        "With --fps: messages leave evenly, or each frame back to back. Default: either.",
        limit="pacing",
    )
    hops: int | str | None = declared(
        whole(1, limits.MAX_HOPS),
        "COUNT",
        "Links in the path. Default: as the lists say, else 2, or 1 for a stream.",
    )
    loss: float | str | Sequence[float | str] | None = declared(
        by_hop(check.worst_share), "5%,8%", "Loss on each hop. Default: 5%,8%, or 5% for a stream."
    )
    burst: float | str | Sequence[float | str] | None = declared(
        by_hop(check.burst_length), "3|30ms", "Mean burst on each hop, in packets or in time."
    )
    trace: FilePath | Sequence[FilePath] | None = declared(
        check.texts_by_hop, "FILE", "A recorded trace; once for each hop.", repeated=True
    )
    channel: str | Sequence[str] | None = declared(
        check.texts_by_hop,
        "SPEC",
        "iid:5%, ge:p,r[,1-h[,1-k]] or trace:FILE; once for each hop.",
        repeated=True,
    )
    return_loss: float | str | Sequence[float | str] | None = declared(
        by_hop(units.share),
        "1%",
        "Loss on each hop's way back. Default: as on the way out.",
        limit="loss on each way back",
    )
    link_rate: float | str | None = declared(
        as_written(units.bitrate),
        "8M",
        "Most bits a second that a hop can carry.",
        limit="link rate, bits a second",
    )
    N: int | str | Sequence[int] | None = declared(
        by_hop(whole(0, limits.MAX_T)),
        "3,5",
        "Erasures to survive on each hop in any T+1 packets.",
        two_sources=True,
        limit="erasures to survive on each hop",
    )
    survive_burst: int | str | Sequence[int] | None = declared(
        by_hop(whole(0, limits.MAX_T)),
        "B1,B2",
        "A burst to survive on each hop, all at once.",
        limit="burst to survive on each hop",
    )
    max_bytes: int | str | None = declared(
        _BYTES,
        "BYTES",
        "Largest packet, everything included. Default: 1200, or 1500 for a stream.",
        two_sources=True,
        limit="largest packet, bytes",
        also=("--mtu",),
    )
    payload: int | str | None = declared(
        _BYTES,
        "BYTES",
        "Bytes in a message. Default: the most efficient, or 1200 for a stream.",
        limit="payload, bytes",
    )
    overhead: int | str | None = declared(
        whole(0, limits.MAX_PACKET_BYTES),
        "BYTES",
        "Transport bytes in a packet. Default: 0, or 28 for a stream.",
        two_sources=True,
        limit="transport, bytes",
    )
    max_loss: float | str | None = declared(
        check.share_above_zero,
        "SHARE",
        "Largest share of messages lost. Default: 1e-3, unless --N is given.",
        limit="largest loss",
    )
    max_frame_loss: float | str | None = declared(
        check.share_above_zero,
        "SHARE",
        "Largest share of frames lost; needs --fps.",
        limit="largest frame loss",
    )
    min_rate: float | str | None = declared(
        check.share_above_zero, "SHARE", "Least effective rate.", limit="least effective rate"
    )
    max_extra: float | str | None = declared(
        units.excess, "SHARE", "Most extra bandwidth on any hop.", limit="most extra bandwidth"
    )
    max_field: int | str | None = declared(
        whole(2, LARGEST_FIELD), "SIZE", "Largest field.", two_sources=True, limit="largest field"
    )
    field: int | str | None = declared(
        check.field_size,
        "SIZE",
        "Use this field: a power of two up to 65536.",
        two_sources=True,
        limit="field",
    )
    repair: str | None = declared(
        check.one_of("inside", "packets", "resend", "any"),
        "KIND",
        "inside each packet, in repair packets, resend, or any. Default: inside; any for a stream.",
        limit="repair",
    )
    scheme: str | Sequence[str] | None = declared(
        check.names,
        "NAME",
        "Only this scheme. May be repeated.",
        repeated=True,
        two_sources=True,
        limit="schemes",
    )
    tool: str | Sequence[str] | None = declared(
        check.names,
        "NAME",
        "Only what this program can do, with the setting to paste. May be repeated.",
        repeated=True,
        limit="tools",
    )
    setting: str | None = declared(
        check.setting_text, "TEXT", "For 'evaluate TOOL': a setting in that tool's own syntax."
    )
    setting_file: FilePath | None = declared(
        check.one_file, "FILE", "The same, from a config file of up to 1 MiB."
    )
    objective: str | None = declared(
        check.one_of("rate", "loss", "bytes"),
        "rate|loss|bytes",
        "What to make best. Default: rate.",
        limit="objective",
    )
    seed: int | str | None = declared(
        whole(0, limits.MAX_SEED),
        "NUMBER",
        "The same seed gives the same output. Default: 0.",
        two_sources=True,
    )

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, option.parse(value, flag(name)))
        given = self.given()
        for first, second in _CLASHES:
            if first in given and second in given:
                raise InputError(
                    f"{flag(first)} and {flag(second)} contradict each other. Give only one."
                )
        if given.get("field", 0) > given.get("max_field", LARGEST_FIELD):
            raise InputError("--field is larger than --max-field. Give only one.")
        if "pacing" in given and "fps" not in given:
            raise InputError("--pacing is about frames. Give --fps too.")
        if (implied := implied_payload(given)) not in (None, given.get("payload", implied)):
            raise InputError(
                f"--bitrate and --pps make messages of {implied:,} bytes, which contradicts "
                "--payload. Give only two of the three."
            )
        least = given.get("payload", 1) + given.get("overhead", 0)
        if least > given.get("max_bytes", limits.MAX_PACKET_BYTES):
            raise InputError(
                f"--payload and --overhead alone take {least} bytes, more than --max-bytes allows. "
                "Lower them or raise it."
            )

    def given(self) -> dict[str, Any]:
        """The options that were set, by name. Lists are tuples, and shares are floats."""
        return {name: value for name, value in vars(self).items() if value is not None}


def with_setting_read(request: Request) -> Request:
    """With the text of its `setting_file` as its `setting`."""
    if request.setting_file is None:
        return request
    # An empty config file is a setting too: it leaves everything at its default.
    text = read_text(request.setting_file, limits.MAX_SETTING_BYTES).strip() or "#"
    return replace(request, setting=text, setting_file=None)


def implied_payload(given: Mapping[str, Any]) -> int | None:
    """The bytes in a message by `bitrate` and `pps`, if both are given."""
    if not given.keys() >= {"bitrate", "pps"}:
        return None
    bits = units.bitrate(given["bitrate"], "--bitrate") / units.frequency(given["pps"], "--pps")
    if bits > 8 * limits.MAX_PACKET_BYTES:
        raise InputError(
            f"--bitrate and --pps make messages of over {limits.MAX_PACKET_BYTES:,} bytes. "
            "Raise --pps."
        )
    return math.ceil(bits / 8)


OPTIONS: dict[str, Option] = {field.name: field.metadata[Option] for field in fields(Request)}
TWO_SOURCE_OPTIONS = tuple(name for name, option in OPTIONS.items() if option.two_sources)
