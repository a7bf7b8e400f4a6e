"""Files of version 3 keep loading, and their codecs keep sending the same bytes.

Never write these files or digests again: a failure here means that users' files break.
"""

import hashlib
import json
from collections import deque
from pathlib import Path

import pytest

import designer

FOLDER = Path(__file__).parent / "third"
DIGESTS = {
    "copies": "e98223a4b239627e",
    "spares": "d48af106abd835ea",
    "srt": "c59fda6edf75edc5",
    "rist": "e96721e136c8d895",
}


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
def test_file_loads_whole(path):
    stored, design = json.loads(path.read_text()), designer.load(path)
    assert stored.pop("format_version") == 3
    del stored["code"]
    loaded = design.to_dict() | {"request": design.request}
    assert {key: loaded[key] for key in stored} == stored


def digest_of(path):
    """Of all that the nodes give in 300 slots, in which two of every eleven are erased."""
    design, digest = designer.load(path), hashlib.sha256()
    source, relays, destination = design.codec()
    rules = json.loads(path.read_text())["code"]["resend"]
    reports = [deque([None] * hop["round_trip"]) for hop in rules]
    for slot in range(300):
        given = source.send(bytes([slot % 251]) * design.payload_bytes, reports[0].popleft())
        for hop, relay in enumerate([*relays, None]):
            digest.update(repr(given).encode())
            arrived = [] if (slot + 3 * hop) % 11 < 2 else given
            if relay:
                given, report = relay.forward(arrived, reports[hop + 1].popleft())
            else:
                given, report = destination.receive(arrived)
            reports[hop].append(report)
            digest.update(repr((given, report)).encode())
    return digest.hexdigest()[:16]


@pytest.mark.parametrize("name", DIGESTS)
def test_codec_sends_the_same_bytes(name):
    assert digest_of(FOLDER / f"{name}.json") == DIGESTS[name]
