"""A plugin written for the first release, whose blocks of 6 + 3 packets give it a period."""

import json

import numpy as np
import pytest

import designer
from designer.coding import BlockCode, ForwardingRelay
from designer.design.runner import Stream
from designer.scheme import Chain, Scheme, Sizes
from designer.verify import guarantee
from support import pattern

DATA, PACKETS, T = 6, 9, 17


class Sender:
    """Nine messages are cut into six packets, which leave with three more during the next nine."""

    def __init__(self, layout):
        self.size, self.messages = layout.emitted_bytes(0), []
        self.leaving = [bytes(self.size)] * PACKETS

    def send(self, payload):
        self.messages.append(payload)
        packet = self.leaving.pop(0)
        if not self.leaving:
            whole = b"".join(self.messages).ljust(DATA * self.size, b"\0")
            pieces = [whole[i * self.size : (i + 1) * self.size] for i in range(DATA)]
            self.leaving = [*pieces, *BlockCode(DATA, PACKETS - DATA).encode(pieces)]
            self.messages = []
        return packet


class Receiver:
    def __init__(self, layout):
        self.size, self.packets, self.ready = layout.payload_bytes, [], [None] * (PACKETS - 1)

    def receive(self, packet):
        self.packets.append(packet)
        if len(self.packets) == PACKETS:
            if self.packets.count(None) > PACKETS - DATA:
                self.ready = [None] * PACKETS
            else:
                whole = b"".join(BlockCode(DATA, PACKETS - DATA).decode(self.packets))
                self.ready = [whole[i * self.size : (i + 1) * self.size] for i in range(PACKETS)]
            self.packets = []
        return self.ready.pop(0)


class SixAndThree(Scheme):
    name = "six-and-three"
    hops = range(1, 2)

    def sizes(self, code):
        return Sizes(2, (3,), (0,), 256)

    def lost(self, code, erased):
        blocks = erased[0, : erased.shape[1] // PACKETS * PACKETS].reshape(-1, PACKETS)
        failed = blocks[1:].sum(axis=1) > PACKETS - DATA
        return np.repeat(failed, PACKETS)[: max(0, erased.shape[1] - T)]

    def codec(self, code, layout):
        return Chain(Sender(layout), [ForwardingRelay() for _ in code.N[1:]], Receiver(layout))


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """Writes the design as the first release did, with some keys replaced."""
    monkeypatch.setattr(guarantee, "_EFFORT", guarantee._EFFORT / 20)
    designer.register(SixAndThree)
    request = designer.Request(T=T, N=1, hops=1, payload=4, field=256)
    path = tmp_path / "design.json"
    designer.evaluate("six-and-three", request, loss=False).save(path)

    def save(**changes):
        content = json.loads(path.read_text()) | changes
        content.pop("repair", None)
        path.write_text(json.dumps(content))
        return path

    return save


def named(outcome, name):
    return next(check for check in outcome.json["checks"] if check["name"] == name)


def test_the_codec_loses_to_a_burst_of_four_at_six_of_nine_starts(saved):
    design = designer.load(saved())
    bursts = (pattern(60, range(start, start + 4)) for start in range(18, 27))
    assert sum(Stream(design).feed(erased).any() for erased in bursts) == 6
    assert design.longest_burst == (3,)


def test_a_true_file_is_tried_at_every_start(cli, saved):
    outcome = cli("verify --json", saved())
    assert outcome.status == 0
    assert "all 9 starts" in named(outcome, "lone bursts")["detail"]
    assert "each of the 9 starts" in named(outcome, "guarantee")["detail"]


@pytest.mark.parametrize("seed", range(3))
def test_a_burst_of_four_fails_with_a_pattern_that_really_loses(cli, saved, seed):
    outcome = cli(f"verify --json --seed {seed}", saved(longest_burst=[4]))
    found = named(outcome, "lone bursts")["counterexample"]
    assert (outcome.status, len(found["erased"][0])) == (1, 4)
    design = designer.load(saved(longest_burst=[3]))
    assert Stream(design).feed(pattern(found["due"] + 1, *found["erased"]))[found["message"]]


def test_an_old_file_with_that_claim_loads_without_it(saved):
    with pytest.warns(designer.DesignerWarning, match=r"longest_burst is \[4\]"):
        assert designer.load(saved(longest_burst=[4])).longest_burst == (3,)
