"""The checks on repair packets, periods, series and tools each catch a plugin that is wrong."""

import numpy as np
import pytest

import designer
from designer.scheme import (
    Code,
    PacketChain,
    PacketScheme,
    PacketSizes,
    Parameter,
    Schedule,
    Scheme,
    Tool,
)
from designer.verify.conformance import check_scheme, suite


class Node:
    def __init__(self, step):
        self.send = self.receive = step


class Copies(Tool, PacketScheme):
    """A sound tool in plain Python: every second message is followed by m copies of itself."""

    name = "copies"
    hops = range(1, 2)
    parameters = (Parameter("m", "Copies.", range(4)),)

    def sizes(self, code):
        return PacketSizes(2, (2 + code.params["m"],), (0,), 2)

    def schedules(self, code):
        return [Schedule((1, 1 + code.params["m"]))]

    def lost_packets(self, code, erased, slots):
        firsts = self.schedules(code)[0].first_packets(slots)[:-1]
        return np.logical_and.reduceat(erased[0], firsts)[: max(0, slots - code.T)]

    def codec(self, code, layout):
        schedule, slots, received = Copies.schedules(self, code)[0], iter(range(10**9)), []

        def send(payload):
            return [payload.ljust(layout.emitted_bytes(0), b"\0")] * schedule.count(next(slots))

        def receive(packets):
            received.append(next((p[: layout.payload_bytes] for p in packets if p), None))
            return received[-1 - code.T] if len(received) > code.T else None

        return PacketChain(Node(send), [], Node(receive))

    def exact_loss(self, code, links):
        if links.iid_losses is None:
            return None
        (p,) = links.iid_losses
        return (p + p ** (1 + code.params["m"])) / 2

    def exact_frame_loss(self, code, links, frame):
        if links.iid_losses is None or frame % 2:
            return None
        (p,) = links.iid_losses
        return 1 - ((1 - p) * (1 - p ** (1 + code.params["m"]))) ** (frame // 2)

    def exact_block_loss(self, code, links):
        return Copies.exact_frame_loss(self, code, links, 2)

    def screening_loss(self, code, links):
        return Copies.exact_loss(self, code, links)

    def passes_erasures_on(self, code):
        return False

    def code_series(self, goal):
        return [[Code(goal.T, goal.N, {"m": m}) for m in range(4)]]

    def setting(self, code, traffic):
        return f"copies={code.params['m']}"

    def read_setting(self, text, traffic):
        return {"m": int(text.partition("=")[2])}


def times(hook, factor):
    def off(*arguments):
        value = getattr(Copies, hook)(*arguments)
        return value and min(1.0, value * factor)

    return {hook: off}


def series_of(*copies, longer=0):
    return {
        "code_series": lambda _, goal: [[Code(goal.T + longer, goal.N, {"m": m}) for m in copies]]
    }


def more_copies_lose_more(self, code, links):
    return 0.01 * (1 + code.params["m"])


def more_copies_less_header(self, code):
    m = code.params["m"]
    return PacketSizes(2, (2 + m,), (32 - 8 * m,), 2)


def refuse(self, text, traffic):
    raise designer.InputError("no such key.")


def only(monkeypatch, name):
    monkeypatch.setattr(suite, "_CHECKS", [check for check in suite._CHECKS if check.name == name])


@pytest.mark.thorough
def test_the_sound_tool_passes_every_check_that_applies():
    designer.register(Copies)
    report = check_scheme("copies")
    assert not report.failures
    assert {check.name for check in report.checks if check.status == "passed"} >= {
        *("schedules", "guarantee", "model", "period", "silence", "loss", "frame loss"),
        *("block loss", "screening", "setting", "export", "series"),
    }


@pytest.mark.parametrize(
    ("check", "replaced", "says"),
    [
        ("codes", {"sizes": lambda *_: PacketSizes(2, (2,), (0,), 2)}, "`schedules` sends"),
        (
            "schedules",
            {"schedules": lambda _, code: [Schedule((1 + code.params["m"], 1))]},
            "but its schedule has",
        ),
        (
            "schedules",
            {
                "sizes": lambda _, code: PacketSizes(2, (2 + code.params["m"],), (16,), 2, (0,)),
            },
            "bytes for each message",
        ),
        (
            "model",
            {"lost_packets": lambda self, code, e, slots: np.zeros(max(0, slots - code.T), bool)},
            "that `lost_packets` counts as delivered",
        ),
        ("silence", {"passes_erasures_on": lambda *_: True}, "every relay keeps sending"),
        ("loss", times("exact_loss", 0.8), "`exact_loss` gives"),
        ("frame loss", times("exact_frame_loss", 0.8), "for frames of"),
        ("block loss", times("exact_block_loss", 0.3), "more time does not make up"),
        ("block loss", times("exact_block_loss", 3), "a failed block loses at least one"),
        ("screening", times("screening_loss", 4), "`screening_loss` gives"),
        ("range bound", {"partial_loss_bound": lambda *_: 0.5}, "with no parameter set"),
        ("survives", {"survives": lambda _, code, bursts: bursts[0] <= 1}, "gives True"),
        ("series", series_of(2, 1), "the rate rises"),
        ("series", {"sizes": more_copies_less_header}, "the header shrinks"),
        ("series", series_of(1, 9), "not allowed"),
        ("series", series_of(1, 2, longer=1), "not allowed"),
        ("series", {"exact_loss": more_copies_lose_more}, "the loss rises"),
        ("setting", {"setting": lambda *_: "copies=1"}, "reads back as m=1"),
        ("setting", {"read_setting": refuse}, "`read_setting` refuses"),
        ("words", {"in_words": lambda *_: ["two", "lines"]}, "must give a sentence"),
        ("words", {"diagram_rows": lambda *_: []}, "0 entries for 1 hops"),
    ],
)
def test_a_false_word_is_caught(monkeypatch, check, replaced, says):
    only(monkeypatch, check)
    designer.register(type("Variant", (Copies,), replaced))
    assert says in {found.name: found.detail for found in check_scheme("copies").failures}[check]


def test_a_period_that_is_too_short_is_caught(monkeypatch, variant, sound):
    def lost(self, code, erased):
        """The messages of even slots have no protection."""
        due = sound.lost(code, erased)
        return due | (erased.any(axis=0) & (np.arange(erased.shape[1]) % 2 == 0))[: len(due)]

    only(monkeypatch, "period")
    variant(lost=lost, code_period=lambda _, code: 3 - code.T % 2, codec=Scheme.codec)
    (failure,) = check_scheme("repeat").failures
    assert "`code_period` gives 3" in failure.detail
    assert failure.code["T"] % 2 == 0


def test_a_relay_that_falls_silent_against_its_word_is_caught(monkeypatch, variant):
    only(monkeypatch, "silence")
    variant(passes_erasures_on=lambda *_: False)
    assert "a relay sends nothing" in check_scheme("repeat").failures[0].detail


def test_a_model_that_is_wrong_in_one_field_is_caught(monkeypatch, variant, sound):
    def lost(self, code, erased):
        return sound.lost(code, erased) & (self.bound_field == 256)

    only(monkeypatch, "model")
    variant(lost=lost, loss_fields=(256, 16))
    assert check_scheme("repeat").failures[0].code["field_size"] == 16
