"""Programs that print a line or a sign for each packet, as a table of patterns.

Patterns see one line, in lower case and without its timestamp or the spaces around it.
"""

import re
from dataclasses import dataclass

from designer.channels.traces.round_trips import LABELLED
from designer.channels.traces.terminal import bare


@dataclass(frozen=True, kw_only=True)
class LineFormat:
    """How one program prints.

    Attributes:
        name: The format in words.
        mark: Tells the format by the beginning of a file, and that it goes on after a prompt.
        packet: A line about one packet, with the group `number`, or else about the next. The group
            `reply` matches if it came back. `host` tells targets apart line by line, and
            `run_host` run by run. With `clock`, in seconds, a request has a line of its own.
        pieces: Texts that a packet's line has once at most, and other lines only if garbled.
        delay: Finds the round trip in a reply's line, in milliseconds unless it has a unit.
        signs: In place of those, a line with a sign for each packet, in the group `signs`.
        arrived: Which of those signs stand for a reply. A number is its milliseconds.
        unnumbered_loss: A line that stands for the loss of the next packet.
        header: Begins a run, perhaps with the group `host`.
        sent: The summary's count of requests, in the group `count`, perhaps with `host`.
        received: Its count of replies, likewise.
        first: The first packet's number; None if a run may start anywhere.
        prints_losses: Whether a lost packet gets a line too.
        one_line_each: Whether each packet gets exactly one, so that a repeat begins another run.
    """

    name: str
    mark: str
    packet: str = ""
    pieces: tuple[str, ...] = ()
    delay: str = LABELLED
    signs: str = ""
    arrived: str = ""
    unnumbered_loss: str = ""
    header: str = ""
    sent: str = ""
    received: str = ""
    first: int | None = 0
    prints_losses: bool = False
    one_line_each: bool = False


_NUMBER, _COUNT = r"(?P<number>\d{1,10})", r"(?P<count>\d{1,15})"
_NPING = r"\b(?:sent|(?P<reply>rcvd)) \((?P<clock>\d{1,9}\.\d+)s\) "

FORMATS = (
    LineFormat(
        name="tcping output",
        mark=r"probing \S+/tcp - ",
        packet=r"probing (?P<host>\S+)/tcp - "
        r"(?:(?P<reply>\w+ is open)|.*(?:no response|closed|refused|\(\d+\)))",
        pieces=("probing ", " time="),
        sent=rf"^{_COUNT} probes sent",
        received=rf"^{_COUNT} successful, ",
        prints_losses=True,
    ),
    LineFormat(
        name="tcping output",
        mark=r"reply from .* on port \d+ tcp_conn=",
        packet=r"(?:no |^(?P<reply>))reply from (?P<host>\S+) .*tcp_conn=",
        pieces=("tcp_conn=",),
        prints_losses=True,
    ),
    LineFormat(
        name="psping output",
        mark=r"^tcp connect to \S+:$|^connecting to \S+:\d+(?: \(warmup\))?: (?:from |[\d.,]+ms)",
        # The reason for a loss is in the system's language, and may be on the next line.
        packet=r"connecting to (?P<host>\S+:\d+):(?: from \S+:)?"
        r"(?: (?P<reply>[\d.,]+ ?ms)$|$| (?!from )\D{4})",
        pieces=("connecting to ",),
        delay=r" ([\d.,]+ ?ms)$",
        sent=rf"^sent = {_COUNT},",
        received=rf", received = {_COUNT},",
        prints_losses=True,
    ),
    LineFormat(
        name="tcpping output",
        mark=r"^seq \d+: (?:tcp|no) response",
        packet=rf"seq {_NUMBER}: (?:no response|(?P<reply>tcp response from))",
        pieces=("seq ", " response"),
        delay=r" ([\d.,]+ ms)",
        prints_losses=True,
        one_line_each=True,
    ),
    # nping's summary is of no use: it sums up all hosts, and counts errors as received.
    LineFormat(
        name="nping output",
        mark=r"^(?:sent|rcvd) \([\d.]+s\) icmp.* echo re",
        packet=rf"{_NPING}icmp\S* \[?(?(reply)|\S+ > )(?P<host>\S+) "
        rf".*echo (?(reply)reply|request).*? seq={_NUMBER}[] ]",
        pieces=(" echo re",),
        first=1,
        prints_losses=True,
    ),
    LineFormat(
        name="nping output, read as TCP",
        mark=r"^sent \([\d.]+s\) ",
        packet=rf"{_NPING}(?:tcp \[?(?(reply)|\S+ > )|starting tcp handshake > |handshake with )"
        r"(?P<host>\S+)",
        prints_losses=True,
    ),
    LineFormat(
        name="hping output",
        mark=r"^hping \S+ \(|^len=\d+ ip=\S+ .*seq=\d+ .*rtt=",
        header=r"^hping (?P<host>\S+) \(",
        packet=rf"^(?!dup).*(?:\b|_)seq={_NUMBER} (?:win=\d+ )?(?P<reply>rtt=)",
        pieces=(" rtt=",),
        sent=rf"^{_COUNT} packets tra(?:ns)?mitted",
        received=rf"mitted, {_COUNT} packets received",
    ),
    LineFormat(
        name="fping output",
        mark=r"\S *: \[\d+\], (\d+ bytes|timed out)",
        packet=rf"(?<!\S)(?P<host>\S+) *: \[{_NUMBER}\], (?P<reply>\d+ bytes)?",
        pieces=(" bytes, ",),
        delay=r" bytes, ([\d.,]+ ms)",
        sent=rf"(?<!\S)(?P<host>\S+) *: xmt/rcv/%\w+ = {_COUNT}/",
        received=rf"(?<!\S)(?P<host>\S+) *: xmt/rcv/%\w+ = \d+/{_COUNT}/",
        one_line_each=True,
    ),
    LineFormat(
        name="fping -C output",
        mark=r"^\S+ +:( (\d+\.\d+|\d+|-)){2,} *$",
        signs=r"^(?P<host>\S+) +:(?P<signs>(?: (?:[\d.]+|-))+)$",
        arrived=r"(?<= )[\d.]+",
    ),
    LineFormat(
        name="irtt text, round trip",
        mark=r"^seq=\d+ .*rtt=\d|\[connected\] connection established",
        header=r"^irtt to (?P<host>\S+)|\[connected\]",
        packet=rf"(?<!dup! )\bseq={_NUMBER} .*(?P<reply>rtt=)",
        pieces=(" rtt=",),
        delay=r"rtt=(\d\S*s)",
        sent=rf"packets sent/received: {_COUNT}/",
        received=rf"packets sent/received: \d+/{_COUNT}",
    ),
    LineFormat(
        name="Huawei ping output",
        mark=r"bytes=\d+,? sequence=\d|ping [^\s(]+ ?: \d+ +data bytes, press ctrl",
        header=r"ping (?P<host>\S+?) ?:? \d+ +data bytes",
        packet=rf"(?P<reply>bytes=\d+),? sequence={_NUMBER}(?!.*dup)",
        pieces=("sequence=",),
        unnumbered_loss=r"request time ?out|unreachable|no route",
        sent=rf"{_COUNT} packet ?\(s\) transmitted",
        received=rf"{_COUNT} packet ?\(s\) received",
        first=1,
        prints_losses=True,
    ),
    LineFormat(
        name="MikroTik ping output",
        mark=r"^seq +host +size +ttl +time|^seq +host +status",
        packet=rf"^{_NUMBER} +"
        r"(?:(?P<run_host>\S+) +"
        r"(?:timeout$|(?P<reply>\d+ +\d+ +(?:\d+[mu]?s)+(?: +echo reply)?$)))?",
        delay=r" ((?:\d+[mu]?s)+)(?: +echo reply)?$",
        sent=rf"sent={_COUNT} ",
        received=rf"received={_COUNT} ",
        prints_losses=True,
    ),
    LineFormat(
        name="Test-Connection table",
        mark=r"^ping +source +address +latency.* st",
        header=r"^destination: (?P<host>\S+)",
        # A cell that outgrows its column is cut, as the number is from 10,000 on.
        packet=rf"^(?:{_NUMBER}|\d{{3}}[^\w\s]+|[^\w\s]+\d{{3}}) +(?:.* (?P<reply>su\S*)$)?",
        delay=r" (\d+) +\d+ +su\S*$",
        first=1,
        prints_losses=True,
        one_line_each=True,
    ),
    LineFormat(
        name="Cisco ping output",
        mark=r"sending \d+, .{0,20}icmp echoe?s to|^success rate is \d+ percent",
        header=r"sending \d+, .{0,20}icmp echoe?s to (?P<host>[^\s,]+)",
        signs=r"^(?P<signs>[!.?&@abchimnpqrtux]+)$",
        arrived=r"!",
        sent=rf"^success rate is .*\(\d+/{_COUNT}\)",
        received=rf"^success rate is .*\({_COUNT}/",
    ),
    LineFormat(
        name="Junos rapid ping output",
        mark=r"^ping .* data bytes\s+^[!.]*![!.]*(\^c)?$",
        header=r"^ping (?P<host>\S+) \(",
        signs=r"^(?P<signs>[!.]+)(?:\^c)?$",
        arrived=r"!",
        sent=rf"^{_COUNT} packets transmitted",
        received=rf"{_COUNT} packets received",
    ),
    LineFormat(
        name="ping in a Wireshark packet list",
        mark=r"echo \(ping\) (request|reply) +id=0x",
        packet=rf"echo \(ping\) (?:request|(?P<reply>reply)) +id=(?P<host>\w+), seq={_NUMBER}",
        first=None,
        prints_losses=True,
    ),
)


def format_of(head: str) -> LineFormat | None:
    """The format that the beginning of a file is in, if it is one of these."""
    text = "\n".join(map(bare, head.split("\n")))
    return next((kind for kind in FORMATS if re.search(kind.mark, text, re.MULTILINE)), None)
