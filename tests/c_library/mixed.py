"""Paths on the virtual clock in which any node can be the C one, under the sanitizers."""

import contextlib
import os
import struct
import subprocess
from pathlib import Path as FilePath

from c_library.harness import SANITIZED, compile_in
from designer.network.counts import NEVER, Counts
from designer.output.export.c_library import write_library
from network.in_memory import Path

ONWARD, BACK, END = range(3)
COUNTS = [name for name in vars(Counts()) if name not in ("send_errors", "stale")]


def build(design, folder):
    write_library(design, folder)
    counted = ("-DSTREAMCODE_CALLOC=counted_calloc", "-DSTREAMCODE_FREE=counted_free")
    sources = ("streamcode_node.c", FilePath(__file__).with_name("whole_node.c"))
    compile_in(folder, *SANITIZED, *counted, *sources, "-o", "whole_node")
    return folder / "whole_node"


class CNode:
    """Stands in for `designer.network.node.Node`."""

    def __init__(self, process, ports, peer):
        self._process, self._ports, self._peer = process, ports, peer

    def call(self, letter, now=0, data=b""):
        self._process.stdin.write(
            struct.pack("3Q", ord(letter), round(1e6 * now), len(data)) + data
        )
        self._process.stdin.flush()
        while head := self._process.stdout.read(8):
            way, length = struct.unpack("2I", head)
            body = self._process.stdout.read(length)
            if way == END:
                return struct.unpack(f"{length // 8}Q", body)
            if way == BACK:
                self._ports.back(body, self._peer)
            else:
                self._ports.onward(body)
        raise AssertionError(self._process.stderr.read().decode())

    def from_listen(self, datagram, address, now):
        self.call("t", now, datagram)

    def from_target(self, datagram, sender, now):
        self.call("r", now, datagram)

    def on_time(self, now):
        (due,) = self.call("k", now)
        return NEVER if due == 2**64 - 1 else due / 1e6

    def drop_held(self):
        self.call("d")

    def close(self, now):
        self.call("f", now)


class MixedPath(Path, contextlib.ExitStack):
    """The nodes whose indexes are `in_c` are processes of the `program`."""

    def __init__(self, design, program, in_c, secret=b"", in_order=False):
        contextlib.ExitStack.__init__(self)
        self._program, self._in_c, self._options = program, in_c, (str(int(in_order)), secret)
        super().__init__(design, secret, in_order)

    def start(self, index):
        super().start(index)
        if index not in self._in_c:
            return
        role = (index > 0) + (index == self.plan.hops)
        words = [self._program, str(role), str(index), *self._options, str(round(1e6 * self.now))]
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        # The node counts its own blocks. The leak checker needs ptrace, which containers may deny.
        environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}
        process = subprocess.Popen(words, env=environment, **pipes)
        self.callback(_finish, process)
        self.nodes[index] = CNode(process, self.nodes[index]._ports, index - 1)

    def counts(self, index):
        if index not in self._in_c:
            return super().counts(index)
        return Counts(**dict(zip(COUNTS, self.nodes[index].call("c"), strict=True)))


def _finish(process):
    with process:
        try:
            _, said = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, said) == (0, b"")
