"""The real programs, given the settings that we print, lose the very messages that we say.

Each stream is sent far faster than the rate that its setting was made for. The latency in the
setting is then seconds longer than the repairs need, and a busy machine changes nothing.
"""

import contextlib
import shlex
import socket
import struct
import subprocess
import time
from fractions import Fraction

import numpy as np
import pytest

import loopback
from designer.channels.models import GilbertElliott
from designer.scheme import Budget, Code, Traffic
from designer_schemes.grid.matrix import COLUMN, MESSAGE, ROW
from designer_schemes.tools import kcptun
from designer_schemes.tools.ffmpeg import Ffmpeg
from designer_schemes.tools.gstreamer import GStreamer
from designer_schemes.tools.red import Red
from designer_schemes.tools.srt import Srt
from loopback import HOST, Collector, DroppingProxy, needs, running, wait_until, wait_until_read

MESSAGES = 3000
PAYLOAD = 188
T = 250
TRAFFIC = Traffic(Fraction(1, 80), PAYLOAD)
BATCH = 40
"""Datagrams in flight at once: few enough for the smallest default socket buffer."""
MEDIA_TYPE, ROW_FLAG = 33, 0x40
RTP_CAPS = f"application/x-rtp,media=video,clock-rate=90000,encoding-name=MP2T,payload={MEDIA_TYPE}"


def pattern(packets, clean):
    """Scattered erasures, then bursts, and none among the first and last `clean` packets."""
    rng = np.random.default_rng(1)
    erased = rng.random(packets) < 0.13
    erased[packets // 2 :] = next(GilbertElliott.from_bursts(0.1, 3).stream(packets, rng))[
        packets // 2 :
    ]
    erased[:clean] = erased[-clean:] = False
    return erased


class Trial:
    """One stream of a matrix code: the pattern to drop, and the packets that the program sent."""

    def __init__(self, tool, text, messages=MESSAGES):
        self.tool, self.messages = tool, messages
        self.code = Code(T, (0,), tool.read_setting(text, TRAFFIC))
        self.setting = tool.setting(self.code, TRAFFIC)
        self.matrix = tool.matrix(self.code.params)
        self.erased = pattern(self.matrix.schedule.packets_in(messages), clean=2 * T)
        self.numbers, self.lengths = [], set()
        self.latest_message = -1

    def drops(self, datagram, kind, slot):
        self.numbers.append(number := int(self.matrix.packet_number(kind, np.array(slot))))
        self.lengths.add(len(datagram))
        if kind == MESSAGE:
            self.latest_message = slot
        return self.erased[number]

    def drops_rtp(self, datagram, first_sequence=0):
        """For SMPTE 2022-1, whose repairs give the first message that they cover."""
        kind = rtp_kind(datagram)
        (sequence,) = struct.unpack_from("!H", datagram, 2 if kind == MESSAGE else 12)
        first = (sequence - first_sequence) % 2**16
        slot = first if kind == MESSAGE else int(self.matrix.repair_slot(kind, np.array(first)))
        return self.drops(datagram, kind, slot)

    def check(self, delivered):
        """The order and lengths of the packets, and the lost messages, are all the model's."""
        # A program leaves out the repairs of lines that would have begun before the stream.
        settled = [number for number in self.numbers if number >= self.matrix.packets]
        assert settled == list(range(self.matrix.packets, settled[-1] + 1))
        layout = Budget(1500, PAYLOAD).fit(self.tool.sizes(self.code))
        assert sorted(self.lengths) == list(layout.emitted_lengths(0))
        model = self.tool.lost_packets(self.code, [self.erased], self.messages)
        lost = sorted(set(range(self.messages)) - set(delivered))
        assert lost == np.flatnonzero(model).tolist()
        own = self.erased[self.matrix.packet_number(MESSAGE, np.arange(self.messages))]
        assert 10 < len(lost) < own.sum() - 10  # the pattern tries both outcomes


def payload(message):
    return message.to_bytes(4) + np.random.default_rng(message).bytes(PAYLOAD - 4)


def message_in(data):
    message = int.from_bytes(data[:4])
    assert data == payload(message)
    return message


def rtp_packet(message, timestamp):
    return struct.pack("!BBHII", 0x80, MEDIA_TYPE, message, timestamp % 2**32, 0) + payload(message)


def rtp_kind(datagram):
    if datagram[1] & 0x7F == MEDIA_TYPE:
        return MESSAGE
    return ROW if datagram[24] & ROW_FLAG else COLUMN


def send_in_batches(datagrams, port, has_passed, readers):
    """Send the next batch once `has_passed(index)` of the last, and the `readers` have read it."""
    with loopback.udp_socket() as sender:
        for index, datagram in enumerate(datagrams):
            sender.sendto(datagram, (HOST, port))
            if index % BATCH == BATCH - 1:
                wait_until(lambda index=index: has_passed(index), f"datagram {index} to pass")
                wait_until_read(*readers)


def wait_for_end(collector, last):
    def has_ended():
        return any(datagram.endswith(last) for datagram in collector.datagrams[-BATCH:])

    wait_until(has_ended, "the last message")


def needs_elements(*elements):
    for element in elements:
        if subprocess.run(["gst-inspect-1.0", "--exists", element], timeout=60).returncode:
            pytest.skip(f"GStreamer's element {element} is not installed")


def pipeline(text):
    return running("gst-launch-1.0", "-q", *shlex.split(text))


def udp_source(port, caps=RTP_CAPS):
    return f"udpsrc address={HOST} port={port} buffer-size=4000000 caps={caps}"


def udp_sink(port):
    return f"udpsink host={HOST} port={port} sync=false async=false"


def receiving_pipeline(decoder, ports, out):
    """`decoder` begins with the FEC element, and `ports` has one for each kind of packet."""
    repairs = "application/x-rtp,payload=96"
    return pipeline(
        f"{udp_source(ports[MESSAGE])} ! {decoder.replace('fecdec', 'fecdec name=fec')} ! "
        f"{udp_sink(out)} {udp_source(ports[COLUMN], repairs)} ! fec.fec_0 "
        f"{udp_source(ports[ROW], repairs)} ! fec.fec_1"
    )


@pytest.mark.thorough
@needs("srt-live-transmit")
@pytest.mark.parametrize(
    "shape",
    [
        "cols:10,rows:5,layout:even",
        "cols:8",
        "cols:10,rows:-5,layout:even",
        "cols:10,rows:5,layout:staircase",
    ],
)
def test_srt(shape):
    trial = Trial(Srt(), f"latency=5000&payloadsize={PAYLOAD}&packetfilter=fec,{shape}")
    assert any(f"-chunk:{PAYLOAD}" in remark for remark in Srt().remarks(trial.code, TRAFFIC))
    transmit = "srt-live-transmit", f"-chunk:{PAYLOAD}", "-autoreconnect:no"
    sequences, acknowledged = [], []

    def drops(datagram):
        sequence, message_number = struct.unpack_from("!II", datagram)
        if sequence >> 31:  # a control packet; only a connected sender keeps the link alive
            acknowledged.append(sequence >> 16 != 0x8000)
            return False
        sequences.append(sequence)
        is_repair = message_number % 2**26 == 0
        kind = MESSAGE if not is_repair else ROW if datagram[16] == 0xFF else COLUMN
        return trial.drops(datagram, kind, (sequence - sequences[0]) % 2**31)

    def address(port, mode):
        return trial.setting.replace("HOST:PORT", f"{HOST}:{port}") + f"&mode={mode}"

    with contextlib.ExitStack() as stack:
        out = stack.enter_context(Collector())
        inlet, listener = loopback.free_ports(2)
        proxy = stack.enter_context(DroppingProxy(listener, drops))
        receiver = address(listener, f"listener&adapter={HOST}"), f"udp://{HOST}:{out.port}"
        stack.enter_context(running(*transmit, *receiver))
        wait_until_read(listener)
        sender = f"udp://{HOST}:{inlet}", address(proxy.port, "caller")
        stack.enter_context(running(*transmit, *sender))
        wait_until(lambda: any(acknowledged), "the connection")
        messages = map(payload, range(MESSAGES))
        send_in_batches(messages, inlet, lambda sent: trial.latest_message >= sent, [listener])
        wait_for_end(out, payload(MESSAGES - 1))
    trial.check(map(message_in, out.datagrams))


@pytest.mark.thorough
@needs("gst-launch-1.0", "gst-inspect-1.0")
@pytest.mark.parametrize(
    "shape", ["columns=10 rows=5", "columns=4 rows=7 enable-row-fec=false", "columns=6"]
)
def test_gstreamer(shape):
    needs_elements("rtpst2022-1-fecenc", "udpsrc")
    trial = Trial(
        GStreamer(), f"rtpst2022-1-fecenc {shape} ! rtpst2022-1-fecdec size-time=9000000000"
    )
    encoder, decoder = trial.setting.split(" ! ... ! ")
    with contextlib.ExitStack() as stack:
        out = stack.enter_context(Collector())
        inlet, *ports = loopback.free_ports(4)
        proxy = DroppingProxy(lambda datagram: ports[rtp_kind(datagram)], trial.drops_rtp)
        wire = udp_sink(stack.enter_context(proxy).port)
        stack.enter_context(receiving_pipeline(decoder, ports, out.port))
        sender = f"{udp_source(inlet)} ! {encoder} name=fec ! {wire}"
        stack.enter_context(pipeline(f"{sender} fec.fec_0 ! {wire} fec.fec_1 ! {wire}"))
        wait_until_read(inlet, *ports)
        packets = (rtp_packet(m, int(time.monotonic() * 90_000)) for m in range(MESSAGES))
        send_in_batches(packets, inlet, lambda sent: trial.latest_message >= sent, ports)
        wait_for_end(out, payload(MESSAGES - 1))
    trial.check(message_in(datagram[12:]) for datagram in out.datagrams)


def sent_by_ffmpeg(setting):
    """The datagrams of a short stream, from all three ports, in the order that they were sent."""
    timestamps = 35  # Linux's SO_TIMESTAMPNS, which Python does not name
    first_port, stamped = loopback.free_port_run(5), []
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(loopback.udp_socket(first_port + n)) for n in (0, 2, 4)]
        for each in sockets:
            each.setsockopt(socket.SOL_SOCKET, timestamps, 1)
            each.setblocking(False)
        source = "-loglevel error -re -f lavfi -i sine=duration=3 -b:a 384k" + " -map 0" * 10
        output = setting.replace("HOST:PORT", f"{HOST}:{first_port}")
        ffmpeg = stack.enter_context(running("ffmpeg", *source.split(), *output.split()))

        def has_all():
            has_ended = ffmpeg.poll() is not None
            for each in sockets:
                with contextlib.suppress(BlockingIOError):
                    while True:
                        datagram, [(*_, stamp)], *_ = each.recvmsg(2048, 64)
                        stamped.append((struct.unpack("ll", stamp), datagram))
            return has_ended

        wait_until(has_all, "ffmpeg to end")
        assert ffmpeg.returncode == 0
    return [datagram for _, datagram in sorted(stamped)]


@pytest.mark.thorough
@needs("ffmpeg", "gst-launch-1.0", "gst-inspect-1.0")
def test_ffmpeg_with_gstreamer_as_its_receiver():
    needs_elements("rtpst2022-1-fecdec", "udpsrc")
    text = "-fec prompeg=l=6:d=4"
    datagrams = sent_by_ffmpeg(Trial(Ffmpeg(), text).setting)
    media = [datagram for datagram in datagrams if rtp_kind(datagram) == MESSAGE]
    trial = Trial(Ffmpeg(), text, messages=len(media))
    first_sequence = int.from_bytes(media[0][2:4])
    with contextlib.ExitStack() as stack:
        out = stack.enter_context(Collector())
        ports = loopback.free_ports(3)
        proxy = DroppingProxy(
            lambda datagram: ports[rtp_kind(datagram)],
            lambda datagram: trial.drops_rtp(datagram, first_sequence),
        )
        stack.enter_context(proxy)
        decoder = f"rtpst2022-1-fecdec size-time={loopback.PATIENCE * 10**9}"
        stack.enter_context(receiving_pipeline(decoder, ports, out.port))
        wait_until_read(*ports)
        send_in_batches(datagrams, proxy.port, lambda sent: proxy.seen > sent, ports)
        wait_for_end(out, media[-1])
    delivered = [(int.from_bytes(d[2:4]) - first_sequence) % 2**16 for d in out.datagrams]
    assert [d[12:] for d in out.datagrams] == [media[message][12:] for message in delivered]
    trial.check(delivered)


@needs("gst-launch-1.0", "gst-inspect-1.0")
@pytest.mark.parametrize("distance", [2, 15])
def test_red(distance):
    needs_elements("rtpredenc", "udpsrc")
    tool = Red()
    code = Code(distance, (0,), tool.read_setting(f"rtpredenc distance={distance}", TRAFFIC))
    encoder, decoder = tool.setting(code, TRAFFIC).split(" ! ... ! ")
    erased, lengths = pattern(MESSAGES, clean=BATCH), []

    def drops(datagram):
        lengths.append(len(datagram))
        return erased[len(lengths) - 1]

    with contextlib.ExitStack() as stack:
        out = stack.enter_context(Collector())
        inlet, port = loopback.free_ports(2)
        proxy = stack.enter_context(DroppingProxy(port, drops))
        stack.enter_context(pipeline(f"{udp_source(port)} ! {decoder} ! {udp_sink(out.port)}"))
        stack.enter_context(pipeline(f"{udp_source(inlet)} ! {encoder} ! {udp_sink(proxy.port)}"))
        wait_until_read(inlet, port)
        packets = (rtp_packet(message, 960 * message) for message in range(MESSAGES))
        send_in_batches(packets, inlet, lambda sent: proxy.seen > sent, [port, out.port])
        wait_for_end(out, payload(MESSAGES - 1))
    lost = set(range(MESSAGES)) - {message_in(datagram[12:]) for datagram in out.datagrams}
    assert sorted(lost) == np.flatnonzero(tool.lost(code, erased[None])).tolist()
    assert 10 < len(lost) < erased.sum() - 10
    assert set(lengths[1:]) == {Budget(1500, PAYLOAD).fit(tool.sizes(code)).packet_bytes}


def sent_by_kcptun(flags, size, messages):
    """The lengths of the client's data and parity packets, once the stream has settled."""
    data, parity, settled = [], [], []

    def drops(datagram):
        if settled:  # the FEC header follows the nonce and the checksum
            (parity if datagram[24] == 0xF2 else data).append(len(datagram))
        return False

    with contextlib.ExitStack() as stack:
        target = stack.enter_context(socket.create_server((HOST, 0)))
        target.settimeout(loopback.PATIENCE)
        with socket.create_server((HOST, 0)) as held:
            inlet = held.getsockname()
        (port,) = loopback.free_ports(1)
        proxy = stack.enter_context(DroppingProxy(port, drops))
        both = *flags.split(), "--crypt", "none"
        server = "-l", f"{HOST}:{port}", "-t", f"{HOST}:{target.getsockname()[1]}"
        stack.enter_context(running("kcptun-server", *server, *both))
        wait_until_read(port)
        client = "-l", f"{HOST}:{inlet[1]}", "-r", f"{HOST}:{proxy.port}"
        stack.enter_context(running("kcptun-client", *client, *both))
        sender = stack.enter_context(socket.socket())
        wait_until(lambda: sender.connect_ex(inlet) == 0, "the client to listen")
        sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        receiver = stack.enter_context(target.accept()[0])
        receiver.settimeout(loopback.PATIENCE)
        arriving = stack.enter_context(receiver.makefile("rb"))
        for number in range(BATCH + messages):
            if number == BATCH:
                settled.append(True)
            sender.sendall(message := np.random.default_rng(number).bytes(size))
            assert arriving.read(size) == message
            time.sleep(0.003)  # a full window would join messages
    return data, parity


@pytest.mark.thorough
@needs("kcptun-client", "kcptun-server")
@pytest.mark.parametrize(
    ("mtu", "compressed"), [(1376, False), (1376, True), (1368, False), (1368, True)]
)
def test_kcptun(mtu, compressed):
    tool, traffic, messages = kcptun.Kcptun(), Traffic(Fraction(1, 200), 1316), 200
    flags = f"--datashard 10 --parityshard 2 --mtu {mtu}" + " --nocomp" * (not compressed)
    lengths = kcptun.packet_lengths(1316, 2, mtu, compressed)
    if (mtu, compressed) == (1376, False):
        code = Code(T, (0,), tool.read_setting(flags, traffic))
        assert tool.setting(code, traffic) == flags
        assert lengths == [Budget(1500, 1316).fit(tool.sizes(code)).packet_bytes]
    data, parity = sent_by_kcptun(flags, 1316, messages)
    # A busy machine makes KCP repeat or join a few segments.
    for length in lengths:
        assert data.count(length) == pytest.approx(messages * lengths.count(length), rel=0.2)
    ratio = sum(length + 28 for length in data + parity) / (messages * (1316 + 28))
    assert ratio == pytest.approx(1 + kcptun.true_extra(10, 2, lengths, 1316), rel=0.1)
