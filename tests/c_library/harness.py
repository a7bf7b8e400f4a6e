"""Building an exported library under the sanitizers, and running its nodes beside Python's."""

import os
import random
import shutil
import struct
import subprocess
from pathlib import Path

import pytest

from designer.design.record import parts
from designer.output.export.c_library import write_library
from designer.packets.checked_nodes import as_packet_chain
from designer.packets.nodes import PacketChain
from designer.scheme.packet_scheme import schedules_of

COMPILER = os.environ.get("CC", "cc")
STRICT = ("-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror")
SANITIZED = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")
PORTABLE, SSSE3, AVX2 = ARITHMETIC = range(3)

needs_compiler = pytest.mark.skipif(not shutil.which(COMPILER), reason="there is no C compiler")


def compile_in(folder, *arguments, compiler=COMPILER):
    command = [compiler, *STRICT, "-I.", *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def flat(slots):
    return [item for slot in slots for item in slot]


class Nodes:
    """One design's nodes in both languages. Node 0 is the source, and node `hops` the destination.

    What goes in and comes out is a list for each slot: of packets, or of the one message.
    """

    def __init__(self, design, folder):
        self.design, self.hops, self._program = design, len(design.N), folder / "node"
        self.schedules = schedules_of(*parts(design)[:2])
        write_library(design, folder)
        counted = ("-DSTREAMCODE_CALLOC=counted_calloc", "-DSTREAMCODE_FREE=counted_free")
        sources = ("streamcode.c", Path(__file__).with_name("node.c"))
        compile_in(folder, *SANITIZED, *counted, *sources, "-o", "node")

    def messages(self, slots):
        rng = random.Random(slots)
        return [[rng.randbytes(self.design.payload_bytes)] for _ in range(slots)]

    def python(self, node, given, first_slot=0):
        scheme, code, layout = parts(self.design)
        chain = scheme.codec(code, layout)
        if first_slot:
            chain.relays[node - 1].skip_to(first_slot)
        source, relays, destination = (
            chain if isinstance(chain, PacketChain) else as_packet_chain(chain)
        )
        if node == 0:
            return [source.send(message) for (message,) in given]
        if node < self.hops:
            return [relays[node - 1].forward(packets) for packets in given]
        delivered = [destination.receive(packets) for packets in given]
        return [[message if slot >= code.T else None] for slot, message in enumerate(delivered)]

    def c(self, node, given, first_slot=0, arithmetic=AVX2, peek=False, **environment):
        """With `peek`, a destination's slot also lists what it knows of each age up to T + 1."""
        records = b"".join(
            struct.pack("i", -1) if item is None else struct.pack("i", len(item)) + item
            for item in flat(given)
        )
        command = [self._program, *map(str, (node, first_slot, arithmetic)), *["peek"] * peek]
        # The node counts its own blocks. The leak checker needs ptrace, which containers may deny.
        environment = os.environ | environment | {"ASAN_OPTIONS": "detect_leaks=0"}
        done = subprocess.run(command, input=records, capture_output=True, env=environment)
        assert (done.returncode, done.stderr.decode()) == (0, "")
        items = _records(done.stdout)
        slots = range(first_slot, first_slot + len(given))
        if node == self.hops:
            counts = [self.design.T + 3 if peek else 1] * len(slots)
        else:
            counts = [self.schedules[node].count(slot) for slot in slots]
        results = [[next(items) for _ in range(count)] for count in counts]
        assert not list(items)
        return results


def _records(data):
    at = 0
    while at < len(data):
        (length,) = struct.unpack_from("i", data, at)
        at += 4 + max(0, length)
        yield None if length < 0 else data[at - length : at]


def with_erasures(slots, rng, chances=(0.3, 0.03, 0.1, 0.2, 1.0, 0.05, 0.5, 0.1)):
    """The same packets after a hop that has these chances of loss, one after another."""
    return [
        [None if rng.random() < chances[slot * len(chances) // len(slots)] else p for p in packets]
        for slot, packets in enumerate(slots)
    ]
