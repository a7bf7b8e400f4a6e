"""The logs of other programs and languages. Expected erasures are digits, 1 for lost."""

# ruff: noqa: RUF001

import json
import warnings
from pathlib import Path

import pytest

from designer.channels.traces import read_trace
from designer.support.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::designer.support.errors.DesignerWarning")

CASES = Path(__file__).parent / "cases"
COUNTS = [line.split("\t") for line in (CASES / "expected.tsv").read_text().splitlines()[1:]]


@pytest.fixture
def load(tmp_path):
    def load(content, suffix=""):
        path = tmp_path / "log"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_trace(f"{path}{suffix}")

    return load


@pytest.fixture
def read(load):
    return lambda *given: "".join("01"[lost] for lost in load(*given).erased.tolist())


def said(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return " ".join(str(warning.message) for warning in caught)


def case(name):
    return (CASES / name).read_text("utf-8-sig")


@pytest.mark.parametrize(("name", "packets", "lost"), COUNTS)
def test_each_case_has_the_right_counts(name, packets, lost):
    trace = read_trace(str(CASES / name))
    assert (len(trace), trace.erased.sum()) == (int(packets), int(lost))


# The code page, then the header, a reply, a timeout, and the summary's two lines. The wording is
# from memory, which is enough: only the shape may matter.
WINDOWS = {
    "Russian": (
        "cp866",
        "Обмен пакетами с ya.ru [192.0.2.7] с 32 байтами данных:",
        "Ответ от 192.0.2.7: число байт=32 время<1мс TTL=55",
        "Превышен интервал ожидания для запроса.",
        "Статистика Ping для 192.0.2.7:",
        "    Пакетов: отправлено = {}, получено = {}, потеряно = {}\n    (50% потерь)",
    ),
    "Chinese": (
        "gbk",
        "正在 Ping 192.0.2.7 具有 32 字节的数据:",
        "来自 192.0.2.7 的回复: 字节=32 时间=23ms TTL=55",
        "请求超时。",
        "192.0.2.7 的 Ping 统计信息:",
        "    数据包: 已发送 = {}，已接收 = {}，丢失 = {} (50% 丢失)，",
    ),
    "Traditional Chinese": (
        "cp950",
        "Ping 192.0.2.7 (使用 32 位元組的資料):",
        "回覆自 192.0.2.7: 位元組=32 時間=4ms TTL=56",
        "要求等候逾時。",
        "192.0.2.7 的 Ping 統計資料:",
        "    封包: 已傳送 = {}，已收到 = {}, 已遺失 = {} (50% 遺失)，",
    ),
    "Japanese": (
        "cp932",
        "192.0.2.7 に ping を送信しています 32 バイトのデータ:",
        "192.0.2.7 からの応答: バイト数 =32 時間 =4ms TTL=117",
        "要求がタイムアウトしました。",
        "192.0.2.7 の ping 統計:",
        "    パケット数: 送信 = {}、受信 = {}、損失 = {} (50% の損失)、",
    ),
    "Korean": (
        "cp949",
        "Ping 192.0.2.7 32바이트 데이터 사용:",
        "192.0.2.7의 응답: 바이트=32 시간=4ms TTL=117",
        "요청 시간이 만료되었습니다.",
        "192.0.2.7에 대한 Ping 통계:",
        "    패킷: 보냄 = {}, 받음 = {}, 손실 = {} (50% 손실),",
    ),
    "Polish": (
        "cp852",
        "Badanie 192.0.2.7 z 1400 bajtami danych:",
        "Odpowiedź z 192.0.2.7: bajtów=1400 czas=9ms TTL=55",
        "Odpowiedź z 192.0.2.1: Host docelowy jest nieosiągalny.",
        "Statystyka badania ping dla 192.0.2.7:",
        "    Pakiety: Wysłane = {}, Odebrane = {}, Utracone = {}\n             (50% straty),",
    ),
    "French over IPv6": (
        "cp850",
        "Envoi d'une requête 'Ping'  2001:db8::10:20:30 avec 32 octets de données\xa0:",
        "Réponse de 2001:db8::10:20:30\xa0: temps=20\xa0ms",
        "Défaillance générale.",
        "Statistiques Ping pour 2001:db8::10:20:30:",
        "    Paquets\xa0: envoyés = {}, reçus = {}, perdus = {} (perte 50%),",
    ),
}
STAMPS = ["", "[2025-03-04T10:00:{:02}.25] ", "Tuesday, March 4, 2025 9:15:{:02} AM - "]


@pytest.mark.thorough
@pytest.mark.parametrize("fates", ["1100101", "111", "000"])
@pytest.mark.parametrize("parts", ["whole", "no summary", "twice"])
@pytest.mark.parametrize("language", WINDOWS)
def test_windows_ping_in_any_language(read, language, parts, fates):
    page, header, reply, timeout, title, counts = WINDOWS[language]
    lines = ["", header, *((reply, timeout)[int(fate)] for fate in fates)]
    if parts != "no summary":
        counts = counts.format(len(fates), fates.count("0"), fates.count("1"))
        lines += ["", title, *counts.split("\n")]
    times = 2 if parts == "twice" else 1
    for encoding in page, "utf-8", "utf-16":
        for stamp in STAMPS:
            text = "".join(f"{stamp.format(n)}{line}\r\n" for n, line in enumerate(lines * times))
            assert read(text.encode(encoding)) == fates * times, (encoding, stamp)


HEADER, REPLY = "Pinging h with 32 bytes of data:\n", "Reply from h: bytes=32 time=2ms TTL=57\n"


def summary(sent, received):
    counts = f"Sent = {sent}, Received = {received}, Lost = {sent - received} (9% loss),"
    return f"\nPing statistics for h:\n    Packets: {counts}\n"


def unix(*numbers):
    return "".join(f"64 bytes from h: icmp_seq={n} ttl=9 time=1 ms\n" for n in numbers)


TABLE = case("test-connection-table.txt")


def fping(host, *fates):
    said = ("64 bytes, 1.2 ms (1.2 avg, 0% loss)", "timed out (NaN avg, 100% loss)")
    return "".join(f"{host} : [{number}], {said[fate]}\n" for number, fate in enumerate(fates))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Richiesta scaduta.\n" + REPLY, "10"),
        (HEADER + REPLY + "Moved the laptop.\n" + REPLY + summary(2, 2), "00"),
        (HEADER + REPLY + summary(1, 1) + "Control-Break\nTimeout.\n" + summary(2, 1), "01"),
        (HEADER + "Reply from 192.0.2.7: 12.34ms\nRequest timed out.\n", "01"),
        (HEADER + REPLY + "Request timed out. 10:20:30\n10:20:31\n" + REPLY, "010"),
        (
            "PING h (192.0.2.7) 56(84) バイトのデータ\n"
            "64 バイト応答 送信元 h: icmp_seq=2 ttl=5 時間=2ミリ秒\n"
            "\n--- h ping 統計 ---\n"
            "送信パケット数 3, 受信パケット数 1, 66,6667% packet loss, time 2003ms\n",
            "101",
        ),
        (unix(1) + unix(1)[:-1] + " (DUP!)\n" + unix(3), "010"),
        (unix(1, 3).replace("icmp_seq", "pořadí"), "010"),
        (unix(1) + "3 paket iletildi, 1 alındı, %66 paket kaybı, zaman 2003ms\n", "011"),
        (unix(1) + "3 paquets transmis, 1 reçus, 66\u202f%\u202fpaquets perdus\n", "011"),
        ("PING h (2001:db8::7) from 2001:db8::1 eth0: 56 data bytes\n" + unix(1, 3), "010"),
        ("PING h (192.0.2.7) from 192.0.2.1: 56 data bytes\n" + unix(1, 3), "1010"),
        ("PING h (192.0.2.7): 56 data bytes\n!!.!^C\n", "0010"),
        (("PING(56=40+8+8 bytes) 2001:db8::1 --> 2001:db8::7\n" + unix(1)) * 2, "1010"),
        (REPLY + "Request timed out. (fails=1)\n", "01"),
        ("From h: bytes=60 seq=0001 TTL=55 time=2ms\nTimeout waiting for seq=0002\n", "01"),
        (fping("a", 0, 1) + fping("a", 1, 0), "0110"),
        (fping("a", 0, 1).replace("a :", "a:"), "01"),
        ("".join(fping("a", 0, 1, 0, 0).splitlines(True)[n] for n in (0, 2, 3, 1)), "0100"),
        (case("hping-icmp.txt").replace(" icmp_seq", " tos=0\nicmp_seq"), "000100001100"),
        (case("huawei.txt").replace("56 Seq", "56, Seq").replace("t(s)", "t (s)"), "11100000"),
        (case("huawei.txt").replace("192.0.2.7: 56", "2001:db8::7 56") * 2, "11100000" * 2),
        (case("mikrotik.txt").replace("22ms", "1s22ms310us"), "000100110"),
        (TABLE.replace("Success", "Su…"), "0010011000"),
        (TABLE + "…000 PC1 192.0.2.7 22 32 Success\n100… PC1 * * * TimedOut\n", "001001100001"),
        (fping("a", 0) + fping("a", 1) + fping("a", 0), "010"),
        ("a : [1], 64 bytes, 1 ms\na : xmt/rcv/%loss = 4/1/75%\n", "1011"),
        ("a : 1.20 - - 3.40\n", "0110"),
        (case("hping-icmp.txt") + "14 packets transmitted, 9 packets received\n", "00010000110011"),
        ("13 packets transmitted, 9 packets received\n" + case("hping-icmp.txt"), "0001000011001"),
        ("HPING h (lo h): S set\nlen=44 ip=h ttl=64 DF flags=SA seq=1 win=9 rtt=1 ms\n", "10"),
        ("seq=1 rtt=2ms rd=1ms sd=1ms ipdv=n/a\n packets sent/received: 3/1 (66% loss)\n", "101"),
        (case("huawei.txt").partition("\n\n")[0] + "\n    Request time out\n", "111000001"),
        (case("cisco.txt") * 2, "1001001100" * 2),
        ("Sending 4, 100-byte ICMP Echos to h, timeout is 2 seconds:\nU.\n!!\n", "1100"),
        ("PING h (192.0.2.7): 56 data bytes\n!!.!\n", "0010"),
        (case("mikrotik.txt").replace("SEQ", "\x1b[32mSEQ\x1b[0m"), "000100110"),
        (case("wireshark-rtp-analysis.csv").replace("[ Ok ]", "a;\tb", 1), "0000100011000"),
        (case("mikrotik.txt") * 2, "000100110" * 2),
        (case("mikrotik.txt") + "    9 192.0.2.1  84  64 3ms   host unreachable\n", "0001001101"),
        (case("test-connection-table.txt") * 2, "0010011000" * 2),
        (
            "1 Echo (ping) request  id=0x1, seq=7/1792\n2 Echo (ping) reply    id=0x1, seq=7/1792\n"
            "3 Echo (ping) request  id=0x1, seq=8/2048 (no response found!)\n",
            "01",
        ),
    ],
)
def test_forms(read, content, expected):
    assert read(content) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER + REPLY * 2 + summary(9, 2), "summary counts 2 replies to 9"),
        (HEADER + REPLY + "Richiesta scaduta.\n" * 2 + summary(9, 1), "summary counts"),
        (HEADER + "".join(f"Note number {n}.\n" for n in range(20)), "no summary tells"),
        (unix(1, 3, 1, 2), "start over"),
        (unix(1, 1, 1), "start over"),
        (unix(1, 3, 1, 2).replace("ms", "ms (Tue 10:00)"), "start over"),
        ("".join(f"Reply from h: seq={n} time=2ms TTL=5\n" for n in (1, 3)), "seq=3 does not"),
        (case("mikrotik.txt") + case("mikrotik.txt").replace("2.7", "2.8"), "Choose one"),
        (TABLE.replace(" Status", "").replace(" Success", "").replace(" TimedOut", ""), "column"),
        (case("linux-locale-summary.txt").replace("7 reçus", "9 reçus"), "summary counts 9"),
        (case("cisco.txt").replace("(6/10)", "(7/10)"), "summary counts 7"),
        (case("huawei.txt").replace("5 packet", "6 packet"), "summary counts 6"),
        (fping("a", 0) + fping("b", 1), "pings to 'a', 'b'. Choose one"),
        ("h 0 192.0.2.1\np 0 900\n", "newer mtr"),
        (case("pingplotter.csv").replace("23.35", "soon"), "'soon' is neither"),
        ("1 PC1 20 Success\n2 PC1 * TimedOut\n3 PC1 20 Success\n", "no column"),
        ('{"metadata": {}, "raw_values": {"TCP upload": [{"t": 1, "val": 2}]}}', "no numbered"),
    ],
)
def test_what_could_be_misread_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("log", "other"),
    [
        (case("cisco.txt"), "R1#show running-config\n!\nhostname R1\n!\nR1#ping h\n"),
        (case("huawei.txt"), "<R1>tracert h\n Error: no route\n<R1>ping h\n"),
        (case("mikrotik.txt"), "[admin@R1] > ip address print\n 0   192.0.2.1/24  ether2\n"),
        (TABLE, "PS C:\\> Get-History\n   1 Test-Connection h\n"),
        (case("mtr-raw.txt"), "me@pc:~$ date\nTue Mar  4\nme@pc:~$ mtr --raw h\n"),
        (
            HEADER + REPLY + "Request timed out.\n",
            "C:\\>tracert h\nover a maximum of 30 hops:\n  1  <1 ms  <1 ms  <1 ms  192.0.2.1\n"
            "  2  *  *  *  Request timed out.\nTrace complete.\nC:\\>ping h\n",
        ),
    ],
    ids=["Cisco", "Huawei", "MikroTik", "Test-Connection", "mtr", "Windows"],
)
def test_other_commands_of_the_session_are_no_packets(read, log, other):
    assert read(other + log + other + log + other) == read(log) * 2


@pytest.mark.parametrize(
    "stamp", ["[2025-03-04 10:00:07.123] ", "Mar 04 9:00:07 ", "1741000000.5 "]
)
@pytest.mark.parametrize(
    "name",
    ["cisco", "fping", "hping-icmp", "huawei", "irtt-text", "mikrotik", "test-connection-table"],
)
def test_a_timestamp_before_each_line_changes_nothing(read, name, stamp):
    log = case(f"{name}.txt")
    assert read("".join(stamp + line for line in log.splitlines(True))) == read(log)


@pytest.mark.thorough
def test_a_run_longer_than_a_16_bit_counter_is_followed_by_another(read):
    assert read(fping("a", *[0] * 70_000) + fping("a", 1, 0)) == "0" * 70_000 + "10"


def test_runs_that_failed_to_start_are_voiced(read):
    run = "PING h (192.0.2.7) 56(84) bytes of data.\nping: sendmsg: Network is unreachable\n"
    run += "1 packets transmitted, 0 received, 100% packet loss\n"
    log = run + "ping: connect: Network is unreachable\n" * 2 + run
    assert "failed to start (2)" in said(lambda: read(log))


def test_a_guess_is_voiced(read):
    assert "'richiesta scaduta.' (1) for lost" in said(lambda: read(REPLY + "Richiesta scaduta.\n"))
    assert "for a column's name" in said(lambda: read("ok\nlost\nok\n"))


def test_a_suffix_chooses_a_host(read):
    assert read(fping("a", 0, 0) + fping("b", 1, 0), "#b") == "10"


def test_a_hop_covers_the_path_up_to_it(read):
    route = (
        "x 0 1\nh 0 192.0.2.1\np 0 9 1\nx 1 2\nh 1 192.0.2.7\np 1 9 2\n"
        "x 2 3\nh 2 192.0.2.7\np 2 9 3\nx 0 4\nx 1 5\np 0 9 4\n"  # hop 3 is past the end
    )
    assert [read(route, hop) for hop in ("", "#1", "#hop2", "#192.0.2.1")] == [
        "01",
        "00",
        "01",
        "00",
    ]
    assert "whole path up to hop 2 (192.0.2.7)" in said(lambda: read(route))
    assert read(case("pingplotter.csv"), "#1") == "0" * 10
    with pytest.raises(InputError, match="Choose from 1 to 2"):
        read(case("pingplotter.csv"), "#3")


@pytest.mark.thorough
def test_flent_series_larger_than_one_json_value(read):
    pings = [{"seq": n, "t": n / 5, **({"lost": True} if n == 2 else {"val": 9})} for n in range(4)]
    raw = {"Ping (ms) UDP BE": pings, "Ping (ms) ICMP": pings[:2]}
    text = json.dumps({"metadata": {}, "results": {"a": [10.0**-9] * 200_000}, "raw_values": raw})
    assert (read(text), read(text, "#udp")) == ("00", "0010")


def test_wireshark_analysis_of_both_directions(read):
    newer = '"SSRC","0x00000abc"\n\n"Packet","Sequence","Delta (ms)","Jitter (ms)","Status"\n'
    newer += "".join(f'"{n}","{n}","20.0","0.1",""\n' for n in (5, 7, 8))
    assert read(newer, "#0xabc") == "0100"
    both = case("wireshark-rtp-analysis.csv")
    both += "\n" + "\n".join(both.replace("Forward", "Reverse").splitlines()[:4])
    assert (read(both), read(both, "#reverse")) == ("0000100011000", "00")


def irtt(fates, reached_server):
    trips = [{"seqno": number, "lost": fate} for number, fate in enumerate(fates)]
    stats = {"server_packets_received": reached_server} if reached_server else {}
    return json.dumps({"stats": stats, "round_trips": trips})


@pytest.mark.parametrize("counted", [True, False])
def test_a_long_outage_has_one_direction(load, counted):
    # A reply tells the direction of the 63 losses before it, and of no earlier one.
    up, down = (["true"] * n + [f"true_{way}"] * 63 for n, way in ((137, "up"), (7, "down")))
    calm = ["false"] * 100
    log = irtt([*calm, *up, *calm, *down, *calm], 370 * counted)
    assert [(len(t), t.erased.sum()) for t in (load(log, "#up"), load(log, "#down"))] == [
        (570, 200),
        (370, 70),
    ]


@pytest.mark.parametrize(
    ("content", "spacing"),
    [
        ("".join(f"[{1741000000 + n / 50:.6f}] {unix(n)}" for n in (1, 2, 5, 6)), 0.02),
        (unix(1, 2, 3) + "3 packets transmitted, 3 received, 0% packet loss, time 400ms\n", 0.2),
        ("time,seq\n" + "".join(f"{1741000000000 + 20 * n},{n}\n" for n in (1, 2, 5, 6)), 0.02),
        ("time,lost\n" + "".join(f"10:00:{n // 4:02},0\n" for n in range(201)), 0.25),
        ((CASES.parent / "samples" / "irtt.json").read_text(), 0.05),
        ("time,lost\n20.5,0\n21.5,0\n22.5,0\n", None),  # as likely a round-trip time
        ("0\n1\n", None),
    ],
)
def test_the_spacing_is_read_where_there_are_times(load, content, spacing):
    assert load(content).spacing == (spacing and pytest.approx(spacing, rel=1e-3))
