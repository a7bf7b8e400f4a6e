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
            `reply` matches if it came back. `host` tells targets apart, and `only_host` must be
            the same throughout.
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

FORMATS = (
    LineFormat(
        name="hping output",
        mark=r"^hping \S+ \(|^len=\d+ ip=\S+ .*seq=\d+ .*rtt=",
        header=r"^hping (?P<host>\S+) \(",
        packet=rf"^(?!dup).*(?:\b|_)seq={_NUMBER} (?:win=\d+ )?(?P<reply>rtt=)",
        sent=rf"^{_COUNT} packets tra(?:ns)?mitted",
        received=rf"mitted, {_COUNT} packets received",
    ),
    LineFormat(
        name="fping output",
        mark=r"\S *: \[\d+\], (\d+ bytes|timed out)",
        packet=rf"(?<!\S)(?P<host>\S+) *: \[{_NUMBER}\], (?P<reply>\d+ bytes)?",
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
        delay=r"rtt=(\d\S*s)",
        sent=rf"packets sent/received: {_COUNT}/",
        received=rf"packets sent/received: \d+/{_COUNT}",
    ),
    LineFormat(
        name="Huawei ping output",
        mark=r"bytes=\d+,? sequence=\d|ping [^\s(]+ ?: \d+ +data bytes, press ctrl",
        header=r"ping (?P<host>\S+?) ?:? \d+ +data bytes",
        packet=rf"(?P<reply>bytes=\d+),? sequence={_NUMBER}(?!.*dup)",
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
        r"(?P<reply>(?P<only_host>\S+) +\d+ +\d+ +(?:\d+[mu]?s)+(?: +echo reply)?$)?",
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
        signs=r"^(?P<signs>[!.uqm?&canh@]+)$",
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
