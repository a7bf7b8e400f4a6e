"""Every format but captures. Expected erasures are written out as digits, 1 for lost."""

import gzip
import io
import json
import sys
import warnings
from pathlib import Path

import pytest

from designer.channels.traces import read_trace
from designer.support.errors import DesignerWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::designer.support.errors.DesignerWarning")

SAMPLES = Path(__file__).parent / "samples"
SHARED = Path(__file__).parents[3] / "shared" / "traces"
EXPECTED = {
    "digits.txt": "0110010",
    "arrivals.csv": "00110010",
    "flags.csv": "01101",
    "ping-linux.txt": "10100011",
    "ping-macos.txt": "01101",
    "ping-windows.txt": "101101",
    # Recorded through a relay that dropped requests 2 and 3 and the reply to 5.
    "irtt.json": "00110100",
}
LINUX = "PING h (192.0.2.1) 56(84) bytes of data.\n"
WINDOWS = "Pinging 192.0.2.1 with 32 bytes of data:\n"
REPLY = "Reply from 192.0.2.1: bytes=32 time=2ms TTL=57\n"


def digits(source):
    return "".join("01"[lost] for lost in read_trace(str(source)).erased.tolist())


def replies(*numbers):
    return "".join(f"64 bytes from h: icmp_seq={n} ttl=9 time=1 ms\n" for n in numbers)


def column(name, *values):
    return "".join(f"{cell}\n" for cell in (name, *values))


@pytest.fixture
def read(tmp_path):
    def read(content, suffix=""):
        path = tmp_path / "trace"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return digits(f"{path}{suffix}")

    return read


SAVED = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "powershell": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "unmarked utf-16": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("name", EXPECTED)
def test_samples_however_they_are_saved(read, name, way):
    assert read(SAVED[way]((SAMPLES / name).read_text("utf-8"))) == EXPECTED[name]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"\0\1\1\0", "0110"),
        (b"\1", "1"),
        ("0110", "0110"),
        ("[0, 1, 1]", "011"),
        ("# a comment, 1\n0\n1 # 0\n", "01"),
        ("0.000000000000000000e+00\n1.000000000000000000e+00\n", "01"),
        ("False\nTrue\n", "01"),
        ("Lost\n0\n1\n", "01"),
        ("received\n0\n1\n", "10"),
        ("status\nok\nlost\nok\n", "010"),
        ("Packet loss\n\nTime;Seq No.\n0,5;1\n;\n0,7;3\n", "010"),
        ("sep=;\nSEQ;LOST\n1;WAHR\n2;FALSCH\n", "10"),
        ("rtp.seq\tlen\n3\t9\n1\t9\n3\t9\n4\t9\n", "0100"),
        ("# seq rtt\n1 20\n3 21\n", "010"),
        ('seq,note\n1.0,"a,\nb"\n3.0,c\n', "010"),
        (column("seq", 65534, 0, 65535, 2), "00010"),
        (column("seq", 2**32 - 1, 1), "010"),
        (column("seq", 5, 4, 2), "0100"),
        (LINUX + replies(2, 4), "1010"),
        (LINUX + replies(1) + "no answer yet for icmp_seq=2\n", "01"),
        (LINUX + replies(1, 2)[:-1] + " (BAD CHECKSUM!)\n" + replies(3), "010"),
        (LINUX + replies(1, 2) + "64 bytes from h: icmp_seq=3", "00"),
        (LINUX + replies(1, 2) + "no answer yet for icmp_seq=1", "00"),
        (LINUX + replies(2) + LINUX + replies(1, 3), "10010"),
        (LINUX + "3 packets transmitted, 0 received, 100% packet loss\n", "111"),
        (replies(65534, 65535, 1), "0010"),
        (replies(8, 10) + "10 packets transmitted, 9 received, 10% packet loss\n", "010"),
        ("PING h (192.0.2.1): 56 data bytes\n64 bytes from h: seq=1 ttl=9 time=1 ms\n", "10"),
        (
            "PING6(56=40+8+8 bytes) ::1 --> ::1\n16 bytes from ::1, icmp_seq=1 hlim=64 time=1 ms\n",
            "10",
        ),
        (WINDOWS + "Reply from ::1: time<1ms\nRequest timed out.\n", "01"),
        (WINDOWS + REPLY + "Reply from 192.0.2.1: bytes=32 \n", "00"),
        (
            "Ping wird ausgeführt für h mit 32 Bytes Daten:\nZeitüberschreitung der Anforderung.\n"
            "Antwort von h: Bytes=32 Zeit=9ms TTL=57\n".encode("cp850"),
            "10",
        ),
    ],
)
def test_forms(read, content, expected):
    assert read(content) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("\n \n", "no packets"),
        ("seq,lost\n", "no packets"),
        ("0\n1\n2\n", "line 3, '2'"),
        ("0\n0.5\n", "line 2"),
        ("a,b\n5,7\n", "no column in 'a,b'"),
        (b"\0\1" * 20 + b"\7", "byte 41 is 7"),
        (b"PK\3\4", "zip"),
        (gzip.compress(b"0\n" * 99, mtime=0)[:-6], "gzip data is damaged"),
        (b"0\n" * 300 + "1\n".encode("utf-16-le"), "mixes encodings"),
        ("seq,lost\n1,0\n2,\n", "row 3"),
        ("lost\n0\n1\n2\n", "row 4"),
        ("lost\n0\n#N/A\n1\n", "row 3"),
        ("status\n0\n1\n", "'lost' or 'ok'"),
        ("time,seq\n0,5,1\n", "more cells"),
        ("seq\n999\n1.000\n", "'1.000'"),
        ('lost,note\n0,"a\n1,b\n1,c\n', "quote"),
        ("lost,dropped\n0,1\n", "both"),
        ("ssrc,seq\n7,1\n8,2\n", "several streams"),
        (column("seq", *range(40), *range(40)), "start over"),
        (column("seq", 20000, 20001, 0), "falls back"),
        (column("seq", *range(0, 14600, 1460)), "never counts up by one"),
        (LINUX + "5 packets transmitted, 4 received, 20% packet loss\n", "without -q"),
        (LINUX + replies(1) + LINUX.replace(" h ", " g ") + replies(1), "'h', 'g'. Choose one"),
        (WINDOWS + REPLY + "moved the laptop\n" + REPLY, "line 3"),
        ('{"a": 1}', "round_trips"),
        ('{"round_trips": []}', "no packets"),
        ('{"round_trips": [{"seqno": 0, "lost": "false"}', "cut short"),
        ('{"round_trips": [{"seqno": 0, "lost": "maybe"}]}', "round trip 1"),
    ],
)
def test_refusals_name_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("Monday\n0\n1\n", "skipped the title"),
        ("0,1\n1,0\n", "several values"),
        (b"\1\0\0\0" * 9, "32-bit"),
        ("seq,rtt\n1,20\n2,\n", "blank or NaN"),
        ("seq,lost\n1,0\n3,0\n", "without a row"),
        (column("seq", 1, 2, 9000), "skip 8,997"),
        (LINUX + replies(1), "round trip"),
        (LINUX + replies(1), "no summary"),
        (LINUX + "no answer yet for icmp_seq=1\n" + replies(1), "after a timeout"),
    ],
)
def test_doubts_are_voiced(read, content, doubt):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DesignerWarning)
        read(content)
    assert any(doubt in str(warning.message) for warning in caught)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("", lambda n, lost: f"{lost:d}.000000000000000000e+00,"),
        ("seq,padding\n", lambda n, lost: "" if lost else f"{n % 65536},{'x' * 20}\n"),
        (LINUX, lambda n, lost: "" if lost else replies(n % 65536)),
    ],
    ids=["digits", "table", "ping"],
)
def test_long_files_across_blocks_and_wraps(read, head, line):
    lost = {n: n % 7 == 3 or 65530 < n < 65540 for n in range(1, 70001)}
    content = head + "".join(line(*item) for item in lost.items())
    assert read(content) == "".join("01"[flag] for flag in lost.values())


def test_long_irtt_across_blocks(read):
    trips = [{"seqno": n, "lost": str(n % 3 == 0).lower(), "x": "y" * 900} for n in range(3000)]
    assert read(json.dumps({"round_trips": trips})) == "100" * 1000


def test_irtt_directions():
    assert digits(f"{SAMPLES}/irtt.json#up") == "00110000"
    assert digits(f"{SAMPLES}/irtt.json#down") == "000100"


def test_a_suffix_chooses_a_column(read):
    content = "id,hop 1,hop2\n5,0,1\n6,1,1\n8,0,0\n"
    assert [read(content, name) for name in ("#Hop 1", "#hop2", "#id")] == ["010", "110", "0010"]
    with pytest.raises(InputError, match="no column is named 'hop3'"):
        read(content, "#hop3")


def test_an_existing_name_wins_over_a_suffix(tmp_path):
    (tmp_path / "a").write_text("lost\n0\n")
    (tmp_path / "a#lost").write_text("11")
    assert digits(tmp_path / "a#lost") == "11"


def test_standard_input(monkeypatch):
    packed = io.BytesIO(gzip.compress(b"a,b\n0,1\n1,1\n"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(packed))
    assert digits("-#a") == "01"


@pytest.mark.parametrize("name", ["absent", ".", "a\0b"])
def test_paths_that_cannot_be_read(tmp_path, name):
    with pytest.raises(InputError, match="cannot read"):
        read_trace(f"{tmp_path}/{name}")


@pytest.mark.skipif(not SHARED.is_dir(), reason="the public traces are absent")
@pytest.mark.parametrize(
    ("name", "packets", "lost", "longest"),
    [
        ("wifi-30.bin", 360_010, 1_823, 32),
        ("wifi-70.bin", 360_010, 12_919, 67),
        ("wifi-80.bin", 360_010, 15_219, 110),
        ("is-lost.txt", 11_046, 7_688, None),
        ("ping-linux.txt", 20, 5, 2),
        ("ping-linux-duplicates.txt", 2, 0, 0),
        ("ping-macos-down.txt", 8, 8, 8),
        ("ping-windows.txt", 344, 0, 0),
    ],
)
def test_public_traces(name, packets, lost, longest):
    trace = read_trace(str(SHARED / name))
    assert (len(trace), trace.erased.sum()) == (packets, lost)
    assert longest in (None, trace.bursts.max(initial=0))
