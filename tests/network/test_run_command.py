"""`designer run` as separate processes on loopback."""

import contextlib
import json
import random
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import designer
from designer.network.node import Role
from designer.network.plan import Plan
from designer.network.running import run_node
from designer.network.sockets import parse_address
from loopback import (
    HOST,
    PATIENCE,
    Collector,
    DroppingProxy,
    TwoWayProxy,
    free_ports,
    needs,
    running,
    udp_socket,
    wait_until,
    wait_until_read,
)
from network.in_memory import datagrams, design_of

pytestmark = needs()
UNHURRIED = ("--interval", "200ms")
"""So that a stall of the machine is no pause, after which a node drops what has waited."""


class Running:
    proxy = None
    """The one that it sends to."""

    def __init__(self, process):
        self.process, said = process, ""
        while "listening" not in said:
            assert select.select([process.stderr], [], [], 4 * PATIENCE)[0], "it never listened"
            said = process.stderr.readline().decode()
            assert said, "it ended before it listened"
        self.port = int(said.partition(",")[0].rpartition(":")[2])

    def stop(self, how=signal.SIGTERM):
        wait_until_read(self.port)
        self.process.send_signal(how)
        out, said = self.process.communicate(timeout=PATIENCE)
        self.said = said.decode()
        assert self.process.returncode == 0
        counts = json.loads(out)
        if self.proxy:
            wait_until(lambda: self.proxy.seen == counts["sent"], "the proxy to pass all on")
        return counts


@pytest.fixture
def stack():
    with contextlib.ExitStack() as opened:
        yield opened


@pytest.fixture
def start(stack):
    def start(role, file, to, *options, port=0):
        words = [role, file, "--listen", port, "--to", to, "--json", *options]
        command = [sys.executable, "-m", "designer", "run", *map(str, words)]
        process = subprocess.Popen(
            command, bufsize=0, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        )
        stack.enter_context(process)
        stack.callback(process.kill)
        return Running(process)

    return start


def two_lossy_hops(stack, start, file, losses, *options, last=()):
    """The nodes from the source on, and what the destination delivers."""

    def proxy(node, hop):
        draw = random.Random(hop)
        return stack.enter_context(DroppingProxy(node.port, lambda _: draw.random() < losses[hop]))

    collector = stack.enter_context(Collector())
    destination = start("destination", file, collector.port, *options, *last)
    relay = start("relay", file, (second := proxy(destination, 1)).port, *options)
    source = start("source", file, (first := proxy(relay, 0)).port, *options)
    source.proxy, relay.proxy = first, second
    return (source, relay, destination), collector


def send(sent, port, others):
    """In small batches, so that no socket overflows however slow the machine is."""
    with udp_socket() as sender:
        for count, datagram in enumerate(sent):
            sender.sendto(datagram, (HOST, port))
            if count % 32 == 0:
                wait_until_read(port, *others)


@pytest.mark.thorough
def test_the_loss_through_two_lossy_hops_is_the_designs(cli, stack, start, tmp_path):
    file, key, record = tmp_path / "design.json", tmp_path / "key", tmp_path / "hop2.txt"
    key.write_text("a secret of sixteen bytes or more\n")
    arguments = "symbol-wise --T 5 --N 1,1 --pps 5 --payload 60 --loss 10%,15% --json --out"
    stated = cli(f"evaluate {arguments}", file).json["loss"]["value"]
    nodes, collector = two_lossy_hops(
        stack, start, file, (0.1, 0.15), "--key-file", key, last=("--record", record)
    )
    sent = datagrams(8000)
    send(sent, nodes[0].port, [node.port for node in nodes[1:]])
    counts = []
    for node, how in zip(nodes, (signal.SIGINT, signal.SIGTERM, signal.SIGINT), strict=True):
        counts.append(node.stop(how))
    wait_until(lambda: len(collector.datagrams) == counts[2]["delivered"], "the last datagrams")
    assert len(set(collector.datagrams) & set(sent)) == len(collector.datagrams)
    # Losses come a few at a time, so the deviation is about twice that of independent ones.
    assert len(sent) - len(collector.datagrams) == pytest.approx(
        stated * len(sent), abs=3 * 2 * (stated * len(sent)) ** 0.5
    )
    assert counts[0]["received"] == len(sent)
    measured = cli("fit --json", record).json
    assert measured["lost"] == counts[2]["hop_lost"]
    assert measured["loss"] == pytest.approx(0.15, abs=0.015)


@pytest.mark.thorough
@needs("ffmpeg")
def test_an_mpeg_ts_stream_arrives_intact(cli, stack, start, tmp_path):
    file = tmp_path / "design.json"
    arguments = "sliding --T 60 -p k=2 -p m=1 -p window=40 -p relay=recode --pps 50 --payload 1316"
    assert cli(f"evaluate {arguments} --hops 2 --no-loss --out", file).status == 0
    nodes, collector = two_lossy_hops(stack, start, file, (0.05, 0.08), last=["--in-order"])
    sent = []
    tap = stack.enter_context(DroppingProxy(nodes[0].port, drops=sent.append))
    video = "-loglevel error -re -f lavfi -i testsrc=duration=2:size=320x240:rate=25 -b:v 1M"
    target = f"udp://{HOST}:{tap.port}?pkt_size=1316"
    subprocess.run(
        ["ffmpeg", "-nostdin", *video.split(), "-f", "mpegts", target], check=True, timeout=60
    )
    wait_until_read(tap.port)
    wait_until(lambda: len(collector.datagrams) >= len(sent) > 50, "the whole stream")
    assert collector.datagrams == sent
    decode = "ffmpeg -loglevel error -xerror -f mpegts -i - -f framecrc -"
    decoded = subprocess.run(
        decode.split(), input=b"".join(collector.datagrams), capture_output=True, timeout=60
    )
    assert (decoded.stderr, decoded.stdout.count(b"\n0,")) == (b"", 50)
    assert [node.stop()["hop_lost"] > 0 for node in nodes] == [False, True, True]


@pytest.mark.thorough
def test_a_killed_relay_is_replaced_and_the_stream_heals(stack, start, tmp_path):
    design_of("sliding").save(file := tmp_path / "design.json")
    collector = stack.enter_context(Collector())
    destination = start("destination", file, collector.port, *UNHURRIED)
    relay = start("relay", file, destination.port, *UNHURRIED)
    source = start("source", file, relay.port, *UNHURRIED)
    first, second, third = (datagrams(100, seed) for seed in range(3))
    send(first, source.port, [relay.port])
    wait_until(lambda: len(collector.datagrams) == 100, "the first datagrams")
    relay.process.kill()
    relay.process.wait()
    send(second, source.port, [])
    relay = start("relay", file, destination.port, *UNHURRIED, port=relay.port)
    send(third, source.port, [relay.port])
    wait_until(lambda: set(third) <= set(collector.datagrams), "the stream to heal")
    assert sorted(collector.datagrams) == first + third


def lossy_tunnel(stack, start, file, far_port, *options):
    """A client and a server with 5% loss each way between them, and a round trip of 10 ms."""
    key, draw = file.with_name("key"), random.Random(0)
    key.write_text("a secret of sixteen bytes or more")
    server = start("server", file, far_port, "--key-file", key, *options)
    hop = stack.enter_context(TwoWayProxy(server.port, 0.01, lambda *_: draw.random() < 0.05))
    return start("client", file, hop.port, "--key-file", key, *options), server


TUNNELS = {
    "resend": "resend --rtt 10ms -p every=1 -p copies=1 -p copies_from=0 -p group=1 -p spares=0",
    "sliding": "sliding -p k=1 -p m=1 -p window=40 -p relay=forward",
}


def tunnel_design(cli, folder, name):
    """Its budget is long, so that a stall of the machine loses nothing."""
    file = folder / "design.json"
    stream = "--T 200 --pps 50 --payload 1400 --loss 5% --no-loss --out"
    assert cli(f"evaluate {TUNNELS[name]} {stream}", file).status == 0
    return file


class Echo(Collector):
    def __init__(self):
        super().__init__()
        self.senders = set()

    def _take(self, datagram, sender):
        self.senders.add(sender)
        self._socket.sendto(datagram, sender)


@pytest.mark.thorough
@pytest.mark.parametrize("name", TUNNELS)
def test_two_echo_clients_get_their_own_replies_through_a_lossy_tunnel(
    cli, stack, start, tmp_path, name
):
    echo = stack.enter_context(Echo())
    client, server = lossy_tunnel(stack, start, tunnel_design(cli, tmp_path, name), echo.port)
    programs = [stack.enter_context(udp_socket()) for _ in range(2)]
    for seed, program in enumerate(programs):
        program.connect((HOST, client.port))
        program.settimeout(PATIENCE)
        for datagram in datagrams(100, seed, longest=1400):
            program.send(datagram)
    for seed, program in enumerate(programs):
        assert [program.recv(2000) for _ in range(100)] == datagrams(100, seed, longest=1400)
    assert len(echo.senders) == 2
    counts = client.stop()
    assert counts["return"]["hop_lost"] > 0 < server.stop()["hop_lost"]
    assert (counts["rtt"] or 0) >= 0.01 * (name == "resend")


@pytest.mark.thorough
@needs("srt-live-transmit")
def test_an_srt_session_runs_through_a_lossy_tunnel(cli, stack, start, tmp_path):
    collector, (far, near) = stack.enter_context(Collector()), free_ports(2)
    client, _ = lossy_tunnel(stack, start, tunnel_design(cli, tmp_path, "resend"), far)
    listener = f"srt://{HOST}:{far}?mode=listener&latency=1000"
    stack.enter_context(running("srt-live-transmit", listener, f"udp://{HOST}:{collector.port}"))
    wait_until_read(far)
    caller = f"srt://{HOST}:{client.port}?latency=1000&conntimeo=30000"
    stack.enter_context(running("srt-live-transmit", f"udp://{HOST}:{near}", caller))
    program, sent = stack.enter_context(udp_socket()), datagrams(200, longest=1316)

    def is_connected():
        program.sendto(b"probe", (HOST, near))
        time.sleep(0.05)
        return collector.datagrams

    wait_until(is_connected, "the handshake")
    send(sent, near, [client.port])
    wait_until(lambda: sent[-1] in collector.datagrams, "the whole stream")
    assert [datagram for datagram in collector.datagrams if datagram != b"probe"] == sent


@pytest.mark.thorough
def test_after_a_pause_a_node_drops_what_is_past_its_deadline(stack, start, tmp_path):
    design_of("forward").save(file := tmp_path / "design.json")
    collector = stack.enter_context(Collector())
    source = start("source", file, collector.port)
    source.process.send_signal(signal.SIGSTOP)
    wait_until(
        lambda: "T (stopped)" in Path(f"/proc/{source.process.pid}/status").read_text(), "the pause"
    )
    with udp_socket() as program:
        for datagram in datagrams(20):
            program.sendto(datagram, (HOST, source.port))
    time.sleep(0.7)  # the least that counts as a pause, and far over the design's delay
    source.process.send_signal(signal.SIGCONT)
    counts = source.stop()
    assert (counts["stale"], counts["received"], collector.datagrams) == (20, 0, [])


@pytest.mark.thorough
def test_a_wrong_key_is_said_once_off_a_terminal(stack, start, tmp_path):
    design_of("forward").save(file := tmp_path / "design.json")
    (key := tmp_path / "key").write_text("a secret of sixteen bytes or more")
    relay = start("relay", file, stack.enter_context(Collector()).port)
    source = start("source", file, relay.port, "--key-file", key)
    send(datagrams(100), source.port, [relay.port])
    source.stop()
    assert relay.stop()["rejected"] >= 100
    assert relay.said.count("the same design file and --key-file") == 1


def test_a_capped_buffer_is_named(monkeypatch):
    monkeypatch.setattr("designer.network.sockets._BUFFER_BYTES", 4096)
    request = designer.Request(bitrate="50M", T=400, N=1, max_bytes=2000)
    plan = Plan(designer.evaluate("forward", request, loss=False))
    listen, target = parse_address("0", "", 0), parse_address("9", "")
    with pytest.warns(designer.DesignerWarning, match="capped .* at 4,096 bytes.*rmem_max"):
        run_node(
            (plan, plan),
            Role(name="source"),
            listen,
            target,
            None,
            ready=id,
            report=id,
            stop=lambda: True,
        )


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("source --listen {busy} --to 9", "Stop the program that has the port"),
        ("source --listen 70000 --to 9", "65,535"),
        ("source --listen 5000 --to 0", "from 1 to"),
        ("source --listen 5000 --to localhost", "HOST:PORT"),
        ("source --listen 5000 --to ::1:9", "[IPv6]:PORT"),
        ("source --listen 5000 --to a..b:9", "cannot find the host"),
        ("source --listen 5000 --to 5000", "would loop"),
        ("source --listen 0 --to 9 --in-order", "for a destination"),
        ("source --listen 0 --to 9 --key-file {short}", "openssl rand"),
        ("source --listen 0 --to 9 --key-file {short}.absent", "cannot read"),
        ("relay --listen 0 --to 9 --hop 2", "last relay receives hop 1"),
        ("relay --listen 0 --to 9 --record {file}", "would replace the input"),
        ("sink --listen 0 --to 9", "source, relay, destination, client or server"),
        ("server --listen 0.0.0.0:0 --to 9", "needs --key-file"),
        ("client --listen 0 --to 9 --in-order --any-order", "contradict"),
        ("source --listen 0 --to 9 --return-design {file}", "for a client or server"),
    ],
)
def test_a_bad_option_gets_one_line(cli, tmp_path, arguments, words):
    file, short = tmp_path / "design.json", tmp_path / "key"
    design_of("forward").save(file)
    short.write_text("short")
    with udp_socket() as busy:
        filled = arguments.format(busy=busy.getsockname()[1], short=short, file=file)
        outcome = cli(f"run {filled}", file)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert words in outcome.err
