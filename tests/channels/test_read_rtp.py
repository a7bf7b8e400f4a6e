"""Captures are packed by hand here, apart from the library that decodes them."""

import contextlib
import gzip
import shutil
import struct
import subprocess

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from designer.channels.traces import read_trace
from designer.support.errors import DesignerWarning, InputError

NUMBERS = [65533, 65534, 1, 0, 1, 2, 5]
ERASED = "001000110"


def udp(number, ssrc=0xABC, port=5004, kind=96, stamp=0):
    return struct.pack(">4H2BH2I", 4000, port, 40, 0, 0x80, kind, number, stamp, ssrc) + bytes(20)


def ip4(body, protocol=17, options=b""):
    size = 20 + len(options)
    fields = (0x40 + size // 4, 0, size + len(body), 0, 0, 64, protocol, 0)
    return struct.pack(">2B3H2BH", *fields) + bytes([192, 0, 2, 1, 192, 0, 2, 2]) + options + body


def ip6(body, following=17):
    addresses = b"".join(b"\x20\x01\x0d\xb8" + bytes(11) + end for end in (b"\1", b"\2"))
    return struct.pack(">IH2B", 6 << 28, len(body), following, 64) + addresses + body


def ethernet(body, kind=b"\x08\0"):
    return bytes(range(2, 14)) + kind + body


def frame(number, **fields):
    return ethernet(ip4(udp(number, **fields)))


def pcap(frames, link=1, order="<", seconds=None):
    records = (
        struct.pack(order + "4I", time, 0, len(data), len(data)) + data
        for time, data in zip(seconds or range(len(frames)), frames, strict=True)
    )
    return struct.pack(order + "I2H4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link) + b"".join(records)


def pcapng(frames, links=(1,), order="<"):
    """Frames take the interfaces in turn."""

    def block(kind, code, *fields, data=b""):
        body = struct.pack(order + code, *fields) + data + bytes(-len(data) % 4)
        size = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + size + body + size

    blocks = [block(0x0A0D0D0A, "I2Hq", 0x1A2B3C4D, 1, 0, -1)]
    blocks += [block(1, "2HI", link, 0, 65535) for link in links]
    for n, data in enumerate(frames):
        blocks.append(block(6, "5I", n % len(links), 0, n, len(data), len(data), data=data))
    return b"".join(blocks)


@pytest.fixture
def read(tmp_path):
    def read(content, suffix=""):
        (tmp_path / "call").write_bytes(content)
        erased = read_trace(f"{tmp_path}/call{suffix}").erased
        return "".join("01"[lost] for lost in erased.tolist())

    return read


def rewrapped(datagram, front):
    payload = front + datagram[8:]
    return datagram[:4] + struct.pack(">2H", 8 + len(payload), 0) + payload


# A STUN header, the peer's address, and the start of the DATA attribute.
DATA_INDICATION = struct.pack(">2HI12x2H8x2H", 0x17, 48, 0x2112A442, 0x12, 8, 0x13, 32)
LAYERS = {
    "ethernet": (1, lambda body: ethernet(ip4(body))),
    "vlan": (1, lambda body: ethernet(ip4(body), b"\x81\0\0\5\x08\0")),
    "ip options": (1, lambda body: ethernet(ip4(body, options=b"\1" * 4))),
    "ipv6": (1, lambda body: ethernet(ip6(body), b"\x86\xdd")),
    "ipv6 extension": (101, lambda body: ip6(b"\x11\0\1\4\0\0\0\0" + body, 60)),
    "raw": (101, ip4),
    "loopback": (0, lambda body: b"\2\0\0\0" + ip4(body)),
    "any": (113, lambda body: bytes(14) + b"\x08\0" + ip4(body)),
    "any, version 2": (276, lambda body: b"\x08\0" + bytes(18) + ip4(body)),
    "vlan in any": (113, lambda body: bytes(14) + b"\x81\0\0\5\x08\0" + ip4(body)),
    "vlan in any, version 2": (276, lambda body: b"\x81\0" + bytes(18) + b"\0\5\x08\0" + ip4(body)),
    "turn channel": (101, lambda body: ip4(rewrapped(body, b"\x40\1\0\x20"))),
    "turn indication": (101, lambda body: ip4(rewrapped(body, DATA_INDICATION))),
    "cut to the headers": (1, lambda body: ethernet(ip4(body))[:54]),
}


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("layers", LAYERS)
def test_wrap_reordering_and_duplicates(read, layers, order):
    link, wrap = LAYERS[layers]
    frames = [wrap(udp(number)) for number in NUMBERS]
    assert read(pcap(frames, link, order)) == ERASED
    assert read(gzip.compress(pcapng(frames, [link], order))) == ERASED


def test_interfaces_of_different_link_types(read):
    frames = [(ip4(udp(n)) if i % 2 else frame(n)) for i, n in enumerate(NUMBERS)]
    assert read(pcapng(frames, [1, 101])) == ERASED


@pytest.mark.skipif(not shutil.which("editcap"), reason="Wireshark's tools are absent")
@pytest.mark.parametrize("kind", ["pcapng", "nsecpcap"])
def test_files_that_wireshark_writes(read, tmp_path, kind):
    (tmp_path / "in").write_bytes(pcap([frame(number) for number in NUMBERS]))
    subprocess.run(["editcap", "-F", kind, tmp_path / "in", tmp_path / "out"], check=True)
    assert read((tmp_path / "out").read_bytes()) == ERASED


def test_other_traffic_fills_no_gap(read):
    others = [
        frame(3, kind=200),
        ethernet(ip4(udp(3), protocol=6)),
        ethernet(ip4(b"\3\3" + bytes(6) + ip4(udp(3)), protocol=1)),
        ethernet(bytes(46), b"\x08\6"),
    ]
    assert read(pcap(others + [frame(number) for number in NUMBERS] + others)) == ERASED


def test_streams_are_never_mixed(read):
    capture = pcap([frame(n, ssrc=7) for n in (3, 4, 6)] + [frame(n) for n in NUMBERS])
    with pytest.warns(DesignerWarning, match="0x00000abc .7 packets.*#0x00000007"):
        assert read(capture) == ERASED
    assert read(capture, "#0x7") == read(capture, "#7") == "0010"
    with pytest.raises(InputError, match="Choose from 0x00000abc"):
        read(capture, "#0x8")


def test_one_ssrc_into_and_out_of_a_relay(read):
    capture = pcap([frame(n) for n in (1, 2, 3, 4)] + [frame(n, port=6000) for n in (1, 3, 4)])
    assert read(capture, "#0xabc/1") == "0000"
    assert read(capture, "#0xabc/2") == "0100"


@pytest.mark.thorough
def test_one_long_stream_on_interfaces_of_two_link_types(read):
    numbers = [n for n in range(60_000) if n % 10 != 3]
    frames = [packed for n in numbers for packed in (frame(n), ip4(udp(n)))]
    assert read(pcapng(frames, [1, 101])) == "0001000000" * 6000


def call(*stretches):
    """Each stretch is its sequence numbers, its first timestamp and the time at which it begins."""
    packets = [
        (number % 65536, (stamp + 160 * (number - numbers[0])) % 2**32, time + number - numbers[0])
        for numbers, stamp, time in stretches
        for number in numbers
    ]
    return pcap([frame(n, stamp=s) for n, s, _ in packets], seconds=[t for *_, t in packets])


FIRST = (range(5000, 5050), 0, 0)


@pytest.mark.filterwarnings("ignore::designer.support.errors.DesignerWarning")
@pytest.mark.parametrize(
    ("stretches", "packets", "lost"),
    [
        ([FIRST, ([3550], 7, 50), (range(5050, 5100), 8000, 50)], 100, 0),
        ([FIRST, ([6550], 7, 50), (range(5052, 5100), 8320, 52)], 100, 2),
        ([FIRST, (range(4000, 4005), 7, 50), (range(5050, 5100), 8000, 55)], 100, 0),
        ([([3500], 7, 0), FIRST, ([7000], 9, 50)], 50, 0),
        ([FIRST, (range(2550, 2600), 8000, 50)], 100, 0),
        ([FIRST, (range(2550, 2600), 2**31, 90_000)], 100, 0),
        ([FIRST, (range(7550, 7600), 8000, 50)], 100, 0),
        ([FIRST, (range(6050, 6100), 10**9, 2000)], 100, 0),
        ([FIRST, ([5020, 5021, *range(5023, 5070)], 10**9, 50)], 100, 1),
        ([FIRST, (range(7550, 7600), 160 * 2550, 2550)], 2600, 2500),
        ([FIRST, (range(45_000, 45_050), 160 * 40_000, 40_000)], 40_050, 39_950),
    ],
    ids=[
        *("stray behind", "stray ahead", "strays", "strays at the ends", "restart lower"),
        *("restart after a pause", "restart higher", "restart with a new clock"),
        *("restart over used numbers", "outage", "long outage"),
    ],
)
def test_strays_restarts_and_outages(read, stretches, packets, lost):
    erased = read(call(*stretches))
    assert (len(erased), erased.count("1")) == (packets, lost)


def test_the_clock_tells_an_outage_from_renumbering(read):
    numbers = [1, 2, 3, 5004, 5005]
    frames = [frame(number) for number in numbers]
    with pytest.warns(DesignerWarning, match="renumbering"):
        assert read(pcap(frames)) == "00000"
    with pytest.warns(DesignerWarning, match="skip 5,000"):
        assert read(pcap(frames, seconds=numbers)) == "000" + "1" * 5000 + "00"


@pytest.mark.thorough
@pytest.mark.parametrize("pack", [pcap, pcapng])
def test_a_long_capture_that_is_cut_short(read, pack):
    frames = [frame(n % 65536) for n in range(70_000) if n % 5 != 2]
    with pytest.warns(DesignerWarning, match="cut short"):
        assert read(pack(frames)[:-9]) == ("00100" * 14_000)[:-1]


@pytest.mark.parametrize(
    ("capture", "cause"),
    [
        (pcap([]), "no RTP stream"),
        (pcap([frame(n) for n in (9, 40000, 777, 20000)]), "no RTP stream"),
        (pcap([frame(n) for n in NUMBERS], link=127), "link type 127"),
        (pcap([])[:10], "within its header"),
        (pcap([]) + b"\xff" * 16, "impossible length"),
        (pcapng([]) + bytes(12), "impossible length"),
    ],
)
def test_refusals(read, capture, cause):
    with pytest.raises(InputError, match=cause):
        read(capture)


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::designer.support.errors.DesignerWarning")
@settings(derandomize=True, deadline=None, max_examples=200, suppress_health_check=HealthCheck)
@given(
    st.sampled_from([pcap, pcapng]),
    st.lists(st.tuples(st.integers(0, 650), st.integers(0, 255)), max_size=8),
)
def test_damage_gives_a_trace_or_an_input_error(read, pack, changes):
    capture = bytearray(pack([frame(number) for number in NUMBERS]))
    for place, value in changes:
        capture[place] = value
    with contextlib.suppress(InputError):
        assert "0" in read(capture)
