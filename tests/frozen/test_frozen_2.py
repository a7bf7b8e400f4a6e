"""Files of version 2 keep loading, and their codecs keep sending the same bytes.

Never write these files again: a failure here means that users' files break.
"""

import json
from pathlib import Path

import pytest

import designer
from designer.scheme.linear import Linear

FILES = sorted(Path(__file__).parent.glob("second/*.json"))
each_file = pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)


def test_every_linear_scheme_has_a_file():
    linear = {name for name, scheme in designer.schemes().items() if isinstance(scheme, Linear)}
    assert linear <= {json.loads(path.read_text())["scheme"] for path in FILES}


@each_file
def test_file_loads_whole(path):
    stored, design = json.loads(path.read_text()), designer.load(path)
    assert stored.pop("format_version") == 2
    figures = {key: value for key, value in stored.items() if key not in ("code", "vectors")}
    loaded = design.to_dict() | {"request": design.request}
    assert {key: loaded[key] for key in figures} == figures


@pytest.mark.parametrize("path", [p for p in FILES if p.stem != "srt"], ids=lambda path: path.stem)
def test_codec_reproduces_the_vectors(path):
    """The file of srt has no vectors, since that program pads each repair to 1316 bytes."""
    vectors = json.loads(path.read_text())["vectors"]
    source, relays, destination = designer.load(path).packet_codec()
    slots = [source.send(bytes.fromhex(payload)) for payload in vectors["payloads"]]
    steps = [*(relay.forward for relay in relays), destination.receive]
    for step, sent, erased in zip(steps, vectors["packets"], vectors["erased"], strict=True):
        assert [(packet or b"").hex() for packets in slots for packet in packets] == sent
        places = iter(range(len(sent)))
        slots = [
            step([None if next(places) in erased else p for p in packets]) for packets in slots
        ]
    assert [(output or b"").hex() for output in slots] == vectors["outputs"]
