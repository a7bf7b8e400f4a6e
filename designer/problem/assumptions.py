"""What a request takes for granted, in sentences. Each is filed under its option."""

from collections.abc import Mapping, Sequence
from typing import Any

from designer.channels.models import Channel
from designer.problem.path import short_outages, stated_hops, trace_digest
from designer.problem.request import implied_payload
from designer.problem.timing import traffic_of
from designer.support import units


def limit_text(max_loss: float) -> str:
    return f"At most {units.scientific(max_loss)} of messages may be lost (--max-loss)."


def usual_assumptions(
    given: Mapping[str, Any], values: Mapping[str, Any], channels: Sequence[Channel], stream: bool
) -> dict[str, str]:
    """`values` are the options that were `given`, and the defaults."""
    said: dict[str, str] = {}
    hops = len(channels)
    if not given.keys() & {"loss", "trace", "channel"}:
        losses = ",".join(f"{channel.loss:.0%}" for channel in channels)
        subject = "The hop loses" if hops == 1 else "The hops lose"
        said["loss"] = f"{subject} {losses} (--loss, --trace or --channel)."
    if stated_hops(given) is None:
        said["hops"] = f"The path has {hops} hop{'s' * (hops > 1)} (--hops)."
    if not given.keys() & {"burst", "trace", "channel"}:
        said["burst"] = "Losses are independent, not bursty (--burst or --trace)."
    digests = list(filter(None, map(trace_digest, channels)))
    if len(set(digests)) < len(digests):
        said["trace"] = "Hops are independent, so each begins at another point of the same trace."
    if burst := short_outages(given, traffic_of(values).interval):
        said["outages"] = (
            f"An outage of {burst} is over before the next message. It is taken to erase all that "
            "is sent with one message, and nothing else."
        )
    if "fps" in given and not given.keys() & {"T", "latency", "setting"}:
        said["latency"] = "The delay budget is one frame (--latency)."
    if "max_loss" in values and "max_loss" not in given:
        said["max_loss"] = limit_text(values["max_loss"])
    if "max_frame_loss" in values and "max_frame_loss" not in given:
        limit = units.scientific(values["max_frame_loss"])
        said["max_frame_loss"] = f"At most {limit} of frames may be lost (--max-frame-loss)."
    if "max_extra" in values and "max_extra" not in given:
        said["max_extra"] = (
            f"Repairs may take {values['max_extra']:.0%} extra bandwidth (--max-extra)."
        )
    if not given.keys() & {"objective", "setting"}:
        said["objective"] = "The highest effective rate wins (--objective)."
    if "max_bytes" not in given:
        said["max_bytes"] = f"A packet may have {values['max_bytes']} bytes (--max-bytes)."
    if "payload" not in given and implied_payload(given):
        said["payload"] = f"A message has {values['payload']} bytes, by --bitrate and --pps."
    elif "payload" not in given and stream:
        said["payload"] = f"A message has {values['payload']} bytes (--payload)."
    elif "payload" not in given:
        aim = "smallest packet" if values["objective"] == "bytes" else "best effective rate"
        said["payload"] = f"A message has whatever size gives the {aim} (--payload)."
    if "overhead" not in given and stream:
        said["overhead"] = f"IPv4 and UDP add {values['overhead']} bytes to a packet (--overhead)."
    elif "overhead" not in given:
        said["overhead"] = "The transport adds no bytes to a packet (--overhead)."
    return said
