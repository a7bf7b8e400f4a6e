"""The round trips in logs. Expected ones are in milliseconds, with None for no delay."""

# ruff: noqa: RUF001

import json
from pathlib import Path

import numpy as np
import pytest

from designer.channels.traces import read_trace
from designer.cli.app import run

pytestmark = pytest.mark.filterwarnings("ignore::designer.support.errors.DesignerWarning")

HERE = Path(__file__).parent
HEADER = "PING a (192.0.2.1) 56(84) bytes of data.\n"


def milliseconds(path):
    trace = read_trace(str(path))
    if trace.delays is None:
        return None
    assert len(trace.delays) == len(trace)
    assert np.isnan(trace.delays[trace.erased]).all()
    return [None if np.isnan(delay) else round(delay * 1000, 6) for delay in trace.delays.tolist()]


@pytest.fixture
def read(tmp_path):
    def read(text, suffix=""):
        (tmp_path / "log").write_bytes(text.encode())
        return milliseconds(f"{tmp_path / 'log'}{suffix}")

    return read


def replies(*pairs):
    return "".join(f"64 bytes from a: icmp_seq={n} ttl=5 time={ms} ms\n" for n, ms in pairs)


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("samples/ping-linux.txt", [None, 11.2, None, 1020, 12]),
        ("samples/ping-macos.txt", [11.204, None, None, 12.031]),
        ("samples/ping-windows.txt", [None, 22, None, None, 1]),
        ("samples/arrivals.csv", [20.5, 21.5, None, None, 19.25]),
        ("samples/irtt.json", [0.271519, 0.345778, None]),
        ("cases/flent.flent.gz", [20.5, 20.5, 20.5, None, 20.5]),
        ("cases/fping.txt", [20.1, 21.1, None, 23.1]),
        ("cases/hping-icmp.txt", [1.3, 2.3, 3.3, None, 1.3]),
        ("cases/huawei.txt", [None, None, None, 23, 24]),
        ("cases/irtt-text.txt", [20.6, 21.6, 22.6, None, 24.6]),
        ("cases/linux-locale-runs.txt", [20.4, None, 22.4]),
        ("cases/linux-locale-summary.txt", [20.4, 21.4, None, 23.4]),
        ("cases/mikrotik.txt", [20, 21, 22, None, 24]),
        ("cases/mtr-raw.txt", [0.9, 0.901, None]),
        ("cases/pingplotter.csv", [20.35, 21.35, None]),
        ("cases/pingplotter.csv#1", [1.2, 1.2, 1.2]),
        ("cases/test-connection-table.txt", [20]),
        ("cases/windows-language-summary.txt", [20, 21, 22]),
        ("cases/windows-language-timeout.txt", [20, 21, None, 23]),
        ("cases/windows-leading-loss.txt", [None, None, None, 23, 24]),
        ("cases/windows-loop-italian.txt", [20]),
        ("cases/windows-timestamps.txt", [20, 21, 22, None, 24]),
    ],
)
def test_every_reply_has_its_round_trip(name, start):
    found = milliseconds(HERE / name)
    assert found[: len(start)] == start
    assert [delay is None for delay in found] == read_trace(str(HERE / name)).erased.tolist()


@pytest.mark.parametrize(
    "name",
    [
        *("samples/irtt.json#up", "samples/irtt.json#down", "samples/flags.csv"),
        *("cases/cisco.txt", "cases/status-words.csv", "cases/wireshark-rtp-analysis.csv"),
    ],
)
def test_files_without_round_trips(name):
    assert milliseconds(HERE / name) is None


@pytest.mark.parametrize(
    ("line", "delay"),
    [
        ("64 bytes from a: icmp_seq=1 ttl=55 Zeit=20,4 ms", 20.4),
        ("64 bytes from a: icmp_seq=1 ident=7 ttl=55 время=20,4 мс", 20.4),
        ("16 bytes from ::1, icmp_seq=0 hlim=64 time=0.061 ms", 0.061),
        ("64 bytes from a: icmp_seq=0. time=3.5 ms", 3.5),
        ("32 bytes from a: icmp_seq=0 time=512.5µs ttl=64", 0.5125),
        ("9 bytes from a: icmp_seq=1 ttl=55", None),
        ("Réponse de 192.0.2.1 : octets=32 temps=20 ms TTL=55", 20),
        ("Odpověď od 192.0.2.1: bajty=32 čas < 1ms TTL=55", 1),
        ("192.0.2.1 からの応答: バイト数 =32 時間 =20ms TTL=55", 20),
        ("Ответ от 192.0.2.1: число байт=32 время<1мс TTL=55", 1),
        ("Reply from 2001:db8::1: time=20ms", 20),
        ("Reply from 192.0.2.1: 20.25ms", 20.25),
        ("SEQ HOST SIZE TTL TIME STATUS\n0 192.0.2.7 56 64 20ms345us", 20.345),
        ("seq=0 rtt=271µs rd=118µs sd=153µs ipdv=n/a", 0.271),
        ("seq=0 rtt=1.02s rd=1s sd=20ms ipdv=n/a", 1020),
    ],
)
def test_ways_to_print_a_round_trip(read, line, delay):
    assert read(line + "\n") == (delay and [delay])


def test_wrap_reordering_and_joined_runs(read):
    assert read(replies((65534, 1), (0, 3), (65535, 2), (2, 5))) == [1, 2, 3, None, 5]
    assert read(HEADER + replies((2, 7)) + HEADER + replies((1, 8), (3, 9))) == [
        *(None, 7),
        *(8, None, 9),
    ]
    assert read("a : 1.5 - 20.25\n") == [1.5, None, 20.25]


def test_a_time_that_is_cut_short_is_left_out(read):
    assert read(HEADER + replies((1, 25), (2, 26))[:-5]) == [25, None]


@pytest.mark.parametrize(
    ("text", "delays"),
    [
        ("seq,RTT (s)\n3,0.03\n1,1e-2\n\n3,0.05\n", [10, None, 30]),
        ("seq,rtt_us\n65535,1500\n1,2500\n", [1.5, None, 2.5]),
        ("seq,latency\n1,20 ms\n2,1.5s\n3,n/a\n4\n", [20, 1500, None, None]),
        ("lost,delay_ms\n0,20\n1,0\n# note\n0,-1\n", [20, None, None]),
        ("seq,lost,rtt_ms\n1,1,0\n1,0,30\n2,1,1000\n", [30, None]),
        ("seq,delay_ms,rtt_ms\n1,10,20\n", [20]),
        ("seq;rtt_ms\n1;20,5\n2;1.020\n", [20.5, 1020]),
        ("seq;rtt_ms\n1;20,125\n2;21,250\n", [20.125, 21.25]),
        ('seq,rtt_ms\n1,20\n2,"1,020"\n', [20, 1020]),
        ('seq,rtt_us\n1,"20,125"\n', [20.125]),
        ("lost,rtt_ms\n0,20\n0,-1\n0,inf\n", [20, None, None]),
        ("seq,rtt\n1,20\n2,21\n", None),
        ("seq,delays\n1,20\n2,21\n", None),
        ("seq,time_ms\n1,20\n2,40\n", None),
        ("seq,delay_ms,latency_ms\n1,10,20\n", None),
    ],
)
def test_tables(read, text, delays):
    assert read(text) == delays


def test_a_chosen_column_may_be_about_another_path(read):
    assert read("lost,hop2,rtt_ms\n0,0,20\n", "#lost") == [20]
    assert read("lost,hop2,rtt_ms\n0,0,20\n", "#hop2") is None


def test_fit_gives_the_round_trip_and_the_jitter(tmp_path, capsys):
    (tmp_path / "log").write_text(HEADER + replies(*((n, 19 + n) for n in range(1, 102))))
    assert run(["fit", str(tmp_path / "log"), "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["rtt"], document["jitter"]) == pytest.approx((0.07, 0.099))
    assert run(["fit", str(tmp_path / "log")]) == 0
    report = " ".join(capsys.readouterr().out.split())
    assert "--rtt 70ms --jitter 99ms" in report
    assert "later than the median: 40% by over 10 ms, 30% by over 20 ms" in report
    assert "designs that resend" in report


@pytest.mark.thorough
def test_fit_without_delays(capsys):
    assert run(["fit", str(HERE / "samples/digits.txt"), "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["rtt"], document["jitter"]) == (None, None)
    assert run(["fit", str(HERE / "samples/digits.txt")]) == 0
    assert "--rtt" not in capsys.readouterr().out
