"""Probes over TCP, totals, several hosts, garbled lines, and tables that mark a loss by -1."""

import warnings
from pathlib import Path

import numpy as np
import pytest

from designer.channels.traces import read_trace
from designer.support.errors import InputError

CASES = Path(__file__).parent / "cases"
FATES = "001100001000"


def case(name):
    return (CASES / name).read_text()


@pytest.fixture
def load(tmp_path):
    def load(text, suffix=""):
        (tmp_path / "log").write_text(text, "utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            trace = read_trace(f"{tmp_path / 'log'}{suffix}")
        fates = "".join("01"[lost] for lost in trace.erased.tolist())
        return fates, " ".join(str(warning.message) for warning in caught), trace

    return load


def windows(*lines, host="192.0.2.7", sent, received):
    return (
        f"Pinging {host} with 32 bytes of data:\n"
        + "".join(f"{line}\n" for line in lines)
        + f"\nPing statistics for {host}:\n    Packets: Sent = {sent}, Received = {received}, "
        + f"Lost = {sent - received} (9% loss),\n"
    )


REPLY = "Reply from 192.0.2.7: bytes=32 time=2ms TTL=57"
UNIX = case("ping-two-hosts.txt").partition("PING 203")[0]
TCPING, PSPING = case("tcping-summary.txt"), case("psping-tcp.txt")
NPING = case("nping-icmp.txt")


@pytest.mark.parametrize(
    ("name", "delay"),
    [
        ("tcping-no-response.txt", 21.628),
        ("tcping-summary.txt", 21.628),
        ("psping-tcp.txt", 40.41),
        ("tcpping.txt", 24.554),
        ("nping-icmp.txt", 30),
    ],
)
def test_probes_have_their_delays(load, name, delay):
    fates, _, trace = load(case(name))
    assert fates == FATES
    assert trace.delays[0] * 1000 == pytest.approx(delay)
    assert (np.isnan(trace.delays) == trace.erased).all()
    assert load(case(name) * 2)[0] == FATES * 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (PSPING.replace(": This", ": from 0.0.0.0:5:\nThis"), FATES),
        (TCPING.replace("No response", "Socket is not connected (10057)"), FATES),
        (TCPING.replace("- No response", "- ~*No response"), FATES),
        (f"{REPLY}\nNo response from 192.0.2.7: time=2016ms\n{REPLY}\n", "010"),
        (
            "Reply from h (192.0.2.7) on port 443 TCP_conn=1 time=2.5 ms\n"
            "No reply from h (192.0.2.7) on port 443 TCP_conn=1\n",
            "01",
        ),
        (
            "SENT (0.03s) TCP 192.0.2.1:9 > 192.0.2.7:53 S ttl=64 id=3 seq=255 win=1480\n"
            "SENT (1.03s) TCP 192.0.2.1:9 > 192.0.2.7:53 S ttl=64 id=3 seq=255 win=1480\n"
            "RCVD (1.05s) TCP 192.0.2.7:53 > 192.0.2.1:9 SA ttl=9 id=4 seq=148 win=6\n",
            "10",
        ),
        (
            "SENT (0.03s) Starting TCP Handshake > 192.0.2.7:80\n"
            "RCVD (0.05s) Handshake with 192.0.2.7:80 completed\n"
            "SENT (1.03s) Starting TCP Handshake > 192.0.2.7:80\n",
            "01",
        ),
        (NPING.replace("reply (type=0/code=0) id=701 seq=2]", "lost"), "011100001000"),
        ("seq,rtt_ms\n1,20\n2,-1\n4,timeout\n5,21\n", "01110"),
        ("time;latency\n10:00:01;20,5\n10:00:02;-1,0\n", "01"),
        ("20.5\n-1\n21\n", "010"),
        ("A title\n1,20.5\n2,-1\n3,20\n4,20\n6,21\n", "010010"),
        (case("rtt-minus-one.csv"), FATES),
    ],
)
def test_forms(load, text, expected):
    assert load(text)[0] == expected


@pytest.mark.parametrize("suffix", ["", "#2", "#3"])
def test_a_table_with_no_header(load, suffix):
    fates, said, trace = load(case("headerless-rtt.tsv"), suffix)
    assert (fates, trace.spacing) == (FATES, pytest.approx(0.1))
    assert "column 2 for 'seq', column 3 for 'delay'" in said


@pytest.mark.parametrize(
    ("text", "suffix", "expected", "remark"),
    [
        ("seq,rtt_ms\n1,20\n2,\n3,21\n4,NaN\n5,22\n", "", "01010", "(2) count as lost"),
        ("seq,rtt_ms\n1,20\n2,\n3,21\n", "#rtt_ms", "010", "(1) count as lost"),
        ("seq,sent_ms,recv_ms\n1,0,0\n2,20,\n3,40,61\n", "", "010", "(1) count as lost"),
        ("seq,rtt_ms\n1,20\n2,x\n3,21\n", "", "000", "(1) count as arrived"),
        ("seq,rtt_ms\n1,\n2,\n3,\n", "", "000", "nothing counts as lost"),
    ],
)
def test_a_row_without_a_delay_is_remarked_on(load, text, suffix, expected, remark):
    fates, said, _ = load(text, suffix)
    assert fates == expected
    assert remark in said


def test_one_host_of_a_table(load):
    table = "host,seq,rtt_ms\na,1,20\nb,1,-1\na,3,21\nb,2,30\n"
    assert [load(table, host)[0] for host in ("#a", "#B")] == ["010", "10"]


def test_empty_rows_leave_the_spacing(load):
    assert load(case("blank-row-spacing.csv"))[2].spacing == 1
    export = case("pingplotter.csv")
    assert load(export.replace("\n", "\n\n"))[2].spacing == load(export)[2].spacing
    assert load("".join(f"10:00:0{n} {REPLY}\n\n" for n in range(5)))[2].spacing == 1


@pytest.mark.parametrize(
    ("log", "host"),
    [
        (UNIX, "192.0.2.40"),
        (TCPING, "192.0.2.40"),
        (PSPING, "192.0.2.40"),
        (NPING, "192.0.2.40"),
        (windows(REPLY, "Request timed out.", sent=2, received=1), "192.0.2.7"),
        *((case(f"{name}.txt"), "192.0.2.7") for name in ("huawei", "mikrotik", "hping-icmp")),
    ],
)
def test_one_host_of_several(load, log, host):
    both, alone = log + log.replace(host, "203.0.113.9") * 2 + log, load(log)[0]
    assert load(both, f"#{host}")[0] == load(both, "#203.0.113.9")[0] == alone * 2
    for suffix in "", "#other":
        with pytest.raises(InputError, match="Choose one"):
            load(both, suffix)


@pytest.mark.parametrize(
    ("text", "expected", "line"),
    [
        (case("ping-garbled-line.txt"), FATES, 8),
        (UNIX.replace("=10 ttl=55 time=19.2 ms\n", "=10"), FATES, 8),
        (UNIX.replace("icmp_seq=6", "icmp_s#q~6"), FATES, 5),
        (TCPING.replace("Port is open - time=30.136", "Po"), FATES, 7),
        (TCPING.replace("30.136ms\n", ""), FATES, 7),
        (case("tcpping.txt").replace("seq 3: no re", "seq 3: n#"), FATES, 4),
        (case("fping.txt").replace("[3], ", "[3, "), "0010001101", 4),
        (windows(REPLY, "Richiesta scaduta.~*", REPLY, sent=3, received=2), "010", 3),
        (windows(REPLY, "Reply fr#m 19", REPLY, sent=3, received=3), "000", 3),
    ],
)
def test_a_garbled_line_is_named(load, text, expected, line):
    fates, said, _ = load(text)
    assert f"line {line} is garbled" in said
    assert fates == expected


@pytest.mark.parametrize("shape", ["^C{}", "{}:", "#{}", "{} = ", "~{}*", "({}%)"])
def test_a_timeout_with_stray_symbols(load, shape):
    log = windows(REPLY, shape.format("Request timed out."), REPLY, sent=3, received=2)
    assert load(log)[0] == "010"


@pytest.mark.parametrize(
    ("text", "suffix", "cause"),
    [
        (case("mtr-report.csv"), "", "mtr.*--loss 1%"),
        (case("srt-stats.csv"), "", "SRT.*--loss 0.232%"),
        (case("srt-stats.csv"), "#pktRcvLoss", "SRT.*--loss 0.232%"),
        (case("iperf3-udp.txt"), "", "iperf.*--loss 0.5%"),
        (case("iperf3-udp.json"), "", "iperf.*--loss 0.5%"),
        (
            "HOST: pc  Loss%   Snt   Last\n 1.|-- a  0.0%  10  1.2\n 2.|-- b 20.0%  10  9.2\n",
            "",
            " 20%",
        ),
        ('{"report": {"hubs": [{"Loss%": 2.5}, {"Loss%": 100.0}]}}', "", "answers.* 2.5%"),
        ('{"sid":1,"recv":{"packets":99,"packetsLost":1}}\n' * 2, "", "SRT.* 1%"),
        ("pktRecv,pktRcvLoss\n99,1\n198,1\n297,3\n", "", "running total.* 1%"),
        ("[  5]   0.00-1.00   sec   128 KBytes  1.05 Mbits/sec\n", "", "iperf needs -u"),
        ("20260301100000,192.0.2.1,5001,192.0.2.7,4,3,0.0-1.0,9,9,0.1,2,100,2.0,0\n", "", " 2%"),
        ("8 packets transmitted, 6 received, 25% packet loss\n", "", "--loss 25%"),
        ("t,errors\n" + "1,0\n2,1\n3,2\n4,0\n" * 3, "#errors", "Totals are no trace"),
        ("Status,Snt,Hop,Loss%\nOK,100,1,1.0E+00\n", "", "mtr.* 1%"),
        ('Pkt Recv,Pkt Rcv Loss\n"1,980",20.0\n', "", "SRT.* 1%"),
        (UNIX.replace("data.\n", "data.\nPING b (192.0.2.2) 56(84) bytes\n"), "#b", "amid"),
        ("TCP connect to h:443:\n  Sent = 10, Received = 9, Lost = 1 (10% loss),\n", "", " 10%"),
        ("time,rtt\n1,20\n2,21\n", "", "log#rtt"),
        ("time,rtt\n1,20\n2,x\n3,-1\n", "", "row 3"),
        (
            "HOST: a Loss% Snt Last\n 1.|-- a 4.0% 100 9\n 2.|-- ??? 100.0 100 0.0\n",
            "",
            "answers.* 4%",
        ),
        ("20,-1\n-1,30\n21,31\n", "", "both column 1 and 2"),
    ],
)
def test_refusals(load, text, suffix, cause):
    with pytest.raises(InputError, match=cause):
        load(text, suffix)
