"""`streamcode-node` as `make` builds it, on loopback with nodes of `designer run`."""

import contextlib
import itertools
import shutil
import subprocess
import sys

import pytest

import designer
from c_library.harness import STRICT, needs_compiler
from designer.output.export.c_library import write_library
from loopback import Collector, DroppingProxy, needs, wait_until
from network.in_memory import datagrams
from network.test_run_command import Running, send

pytestmark = [
    needs(),
    needs_compiler,
    pytest.mark.skipif(not shutil.which("make"), reason="no make"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("program")
    # So slow a stream that a stall of the machine is no pause, after which a node drops its input.
    request = designer.Request(pps=2, payload=60, hops=2, T=30)
    params = {"k": 2, "m": 1, "window": 10, "relay": "recode"}
    design = designer.evaluate("sliding", request, params, loss=False)
    design.save(folder / "design.json")
    (folder / "key").write_text("a secret of sixteen bytes or more\n")
    write_library(design, folder)
    subprocess.run(["make", "-s", f"CFLAGS=-O1 {' '.join(STRICT)}"], cwd=folder, check=True)
    return folder


@pytest.mark.thorough
@pytest.mark.parametrize("in_c", [("source", "destination"), ("relay",)])
def test_a_chain_of_both_languages_repairs_its_losses(folder, in_c):
    def start(role, to):
        python = [sys.executable, "-m", "designer", "run", role, "design.json"]
        command = ["./streamcode-node", role] if role in in_c else python
        command += ["--listen", "0", f"--to={to}", "--key-file", "key", "--json"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        process = stack.enter_context(subprocess.Popen(command, bufsize=0, cwd=folder, **pipes))
        stack.callback(process.kill)
        return Running(process)

    def lossy_hop_to(node):
        count = itertools.count()
        return stack.enter_context(DroppingProxy(node.port, lambda _: next(count) % 11 == 5)).port

    sent = datagrams(300)
    with contextlib.ExitStack() as stack:
        collector = stack.enter_context(Collector())
        destination = start("destination", collector.port)
        relay = start("relay", lossy_hop_to(destination))
        source = start("source", lossy_hop_to(relay))
        send([*sent, *datagrams(40, 1)], source.port, [relay.port, destination.port])
        wait_until(lambda: set(sent) <= set(collector.datagrams), "every datagram")
        counts = [node.stop() for node in (source, relay, destination)]
    assert counts[0]["received"] == 340
    assert [count["hop_lost"] > 30 for count in counts] == [False, True, True]
    assert not any(count["rejected"] for count in counts)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "source, relay or destination"),
        ("source --listen 0", "--to"),
        ("source --listen 0 --to 70000", "up to 65535"),
        ("source --listen 0 --to 9 --in-order", "--in-order"),
        ("relay --listen 0 --to 9 --hop 2", "no relay"),
        ("source --listen 0 --to 9 --key-file absent", "cannot read --key-file absent"),
    ],
)
def test_bad_arguments_get_one_line(folder, arguments, words):
    command = ["./streamcode-node", *arguments.split()]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert words in done.stderr
