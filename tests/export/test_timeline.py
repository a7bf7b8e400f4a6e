import random
import re

import pytest

import designer
from designer.design.file.vectors import record
from designer.output.export import exported
from designer.scheme import HopFormat
from export import reference
from export.samples import SAMPLES, Bare, Claims, file_of, plugin_design, sample, text_of


def diagram(sheet):
    """By label, the mark for each slot."""
    rows = {}
    for line in sheet.partition("```text\n")[2].partition("```")[0].splitlines():
        if found := re.fullmatch(r"(slot t \+|hop \d+ [a-z ]*[a-z]) +([\d.* ]+)", line):
            rows.setdefault(found[1], []).extend(found[2].split())
    return rows


def counts(marks):
    return [0 if mark == "." else int(mark) for mark in marks]


def symbols_that_change(name, erased):
    """By hop and slot, how many symbols of the real packets depend on message 0."""
    design, wire, rng = sample(name), reference.Wire(file_of(name)), random.Random(0)
    zeros = [bytes(design.payload_bytes)] * design.T
    changed = [[set() for _ in range(design.T + 1)] for _ in design.N]
    for _ in range(24):
        packets, _ = record(design, [rng.randbytes(design.payload_bytes), *zeros], erased)
        for hop, sent, places in zip(wire.hops, packets, changed, strict=True):
            for packet, seen in zip(sent, places, strict=True):
                symbols = wire.unpack(hop, bytes.fromhex(packet)).symbols
                seen |= {place for place, symbol in enumerate(symbols) if any(symbol)}
    return [list(map(len, places)) for places in changed]


def fills_every_symbol(name):
    design = sample(name)
    bits = design.symbol_elements * (design.field_size.bit_length() - 1)
    return 8 * design.payload_bytes > (design.k - 1) * bits


@pytest.mark.thorough
@pytest.mark.parametrize("name", SAMPLES)
def test_diagram_counts_the_symbols_that_depend_on_a_message(name):
    rows, hops = diagram(text_of(name, "markdown")), len(sample(name).N)
    for hop, seen in enumerate(symbols_that_change(name, [()] * hops), 1):
        own, parities = (counts(rows[f"hop {hop} {part}"]) for part in ("message", "parity"))
        assert sum(own) == sample(name).k
        drawn = list(map(int.__add__, own, parities))
        if fills_every_symbol(name) and not (hop == 1 and name.startswith("ladder")):
            assert drawn == seen
        else:  # padding is always zero, and so are the parities over it alone
            assert all(map(int.__ge__, drawn, seen))


@pytest.mark.parametrize("name", ["adaptive", "subset", "subset-N2-0", "ladder", "ladder-padded"])
def test_rows_for_an_erased_message_follow_the_page(name):
    file, rows = file_of(name), diagram(text_of(name, "markdown"))
    schedule = reference.Schedule(reference.Wire(file), range(file["N"][0]).__contains__)
    shares, _, _ = schedule.shares(0, file["T"])
    for label, role in ("message", "estimate"), ("parity", "parity"):
        expected = [sum(name[0] == role for name in share) for share in shares]
        assert counts(rows[f"hop 2 {label} if erased"]) == expected


def test_symbol_wise_with_one_erasure_a_hop():
    """T=3, N=1,1: the relay sends a message's two symbols and their sum in the next three slots."""
    design = designer.evaluate("symbol-wise", designer.Request(T=3, N=(1, 1)), loss=False)
    rows = diagram(exported(design, "markdown"))
    assert (rows["hop 2 message"], rows["hop 2 parity"]) == (list(".11."), list("...1"))


def test_long_diagram_wraps():
    design = designer.evaluate("forward", designer.Request(T=70, N=(1, 0), payload=9), loss=False)
    sheet = exported(design, "markdown")
    assert counts(diagram(sheet)["slot t +"]) == list(range(71))
    assert max(len(line) for line in sheet.splitlines() if line.startswith("hop ")) <= 100


@pytest.mark.parametrize("kind", [None, "mine", "diagonal", "shares", "copy"])
def test_plugin_with_no_known_schedule_is_drawn_from_its_codec(kind):
    class Described(Bare):
        def wire_format(self, code):
            return [HopFormat(kind, "The message.")] * 2 if kind else []

    rows = diagram(exported(plugin_design(Described), "markdown"))
    assert rows == {"slot t +": ["0"], "hop 1 packets": ["*"], "hop 2 packets": ["*"]}


def test_plugin_with_no_codec_either_says_so():
    assert "cannot be drawn" in exported(plugin_design(Claims), "markdown")
