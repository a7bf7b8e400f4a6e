"""Which version of the design file a design needs.

A file gets the oldest version that can express it, so that older releases load all that they can.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from designer.channels.specs import names_outages

NEWEST_VERSION = 3
MOST_SLOTS_IN_VERSION_1 = 500


def needed_version(content: Mapping[str, Any]) -> int:
    """The `format_version` for a design file with this `content`."""
    if any(beyond_version_2(content)):
        return 3
    return 2 if any(beyond_version_1(content)) else 1


def beyond_version_2(content: Mapping[str, Any]) -> Iterator[str]:
    """In words, each thing in the `content` that a reader of version 2 would miss or refuse."""
    if content["repair"] == "resend" or content["request"].get("rtt"):
        yield "a round trip"
    request = content["request"]
    if request.get("jitter"):
        yield "jitter"
    if request.get("bitrate") and request.get("pps"):
        yield "both a bit rate and a packet rate"
    has_outages = any(map(names_outages, request["channel"]))
    if request.get("pacing") == "frames" and (has_outages or content["setting"] is not None):
        yield "frames that leave back to back"


def beyond_version_1(content: Mapping[str, Any]) -> Iterator[str]:
    """In words, each thing in the `content` that a reader of version 1 would miss or refuse."""
    if content["repair"] != "inside":
        yield "repair packets"
    if content["code"].get("linear"):
        yield "a linear description"
    if content["framing"]:
        yield "framing"
    if content["setting"] is not None:
        yield "a tool's setting"
    request = content["request"]
    by_hop = (content["longest_burst"], request["N"] or (), request["survive_burst"] or ())
    slots = [content["T"], request["T"], *(count for counts in by_hop for count in counts)]
    if max(slots) > MOST_SLOTS_IN_VERSION_1:
        yield f"a delay or burst of over {MOST_SLOTS_IN_VERSION_1}"
