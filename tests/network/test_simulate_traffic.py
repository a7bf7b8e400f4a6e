"""`designer simulate --traffic --jitter`"""

import struct

import pytest

from network.in_memory import design_of


def capture(*routes, snap=96):
    """A pcap file of raw IPv4. Each route is a port, and the time and length of each datagram."""
    records = []
    for port, datagrams in routes:
        for time, length in datagrams:
            ip = struct.pack(">BBHIBBH4B4B", 0x45, 0, 28 + length, 0, 64, 17, 0, *[10, 0, 0, 1] * 2)
            frame = (ip + struct.pack(">4H", 4000, port, 8 + length, 0) + bytes(length))[:snap]
            head = struct.pack(
                "<4I", 100 + int(time), round(time % 1 * 1e6), len(frame), 28 + length
            )
            records.append((time, head + frame))
    return struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, snap, 101) + b"".join(
        r for _, r in sorted(records)
    )


@pytest.fixture
def files(tmp_path):
    design_of("sliding").save(design := tmp_path / "design.json")
    stream = [(n / 1000, 60 if n % 100 else 200) for n in range(1000)]
    (traffic := tmp_path / "call.pcap").write_bytes(
        capture((5004, stream), (53, [(0.5, 1), (0.6, 0)]))
    )
    return design, traffic


def test_the_largest_route_is_taken_and_named_and_long_datagrams_are_lost(cli, files):
    design, traffic = files
    outcome = cli("simulate --loss 0 --traffic", traffic, design)
    assert "call.pcap#53" in outcome.err
    words = " ".join(outcome.out.split())
    assert "1,000 messages: 10 lost, 0 wrong" in words
    assert "10.0.0.1:4000 to 10.0.0.1:5004" in words
    assert "--payload 200" in words


def test_a_port_chooses_the_route(cli, files):
    design, traffic = files
    outcome = cli("simulate --json --loss 0 --traffic", f"{traffic}#53", design)
    assert (outcome.json["messages"], outcome.json["lost"], outcome.err) == (2, 0, "")


def test_jitter_past_the_budget_is_loss(cli, files):
    lost = [
        cli(f"simulate --json --loss 0 --messages 1000 --jitter {jitter}", files[0]).json["lost"]
        for jitter in ("4ms", "40ms,0ms")
    ]
    assert lost[0] == 0
    assert lost[1] > 500


@pytest.mark.parametrize(
    ("content", "suffix", "words"),
    [
        (b"0 1 0 0", "", "not a pcap"),
        (capture(), "", "no UDP datagram"),
        (capture((9, [(0, 5)])), "#10", "no datagram goes to port '10'"),
        (capture((9, [(0, 5), (90_000, 5)])), "", "over 24 hours"),
    ],
)
def test_a_bad_capture_gets_one_line(cli, files, content, suffix, words):
    files[1].write_bytes(content)
    outcome = cli("simulate --traffic", f"{files[1]}{suffix}", files[0])
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert words in outcome.err
