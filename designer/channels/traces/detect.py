"""Which reader a file needs, judged by its content and never by its name."""

import re

from designer.channels.traces.source import Source, Unreadable
from designer.support.arrays import Mask
from designer.support.errors import quoted

_CAPTURE = re.compile(
    rb"\xa1\xb2(\xc3\xd4|\x3c\x4d)|(\xd4\xc3|\x4d\x3c)\xb2\xa1"
    rb"|\n\r\r\n....(\x1a\x2b\x3c\x4d|\x4d\x3c\x2b\x1a)",
    re.DOTALL,
)
_FOREIGN = {
    b"PK\3\4": "a zip archive or a workbook. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook. Save the sheet as CSV",
    b"\x1f\x8b": "packed with gzip twice. Unpack it once",
    b"BZh": "packed with bzip2. Unpack it first",
    b"\xfd7zXZ": "packed with xz. Unpack it first",
    b"\x28\xb5\x2f\xfd": "packed with zstd. Unpack it first",
    b"\x93NUMPY": "a NumPy file. Write it with array.astype('uint8').tofile(path)",
    b"{\\rtf": "rich text. Save it as plain text",
}
_UNIX_PING = re.compile(
    r"icmp_[sr]eq[= ]\d|: seq=\d+ ttl=|\d packets transmitted|^PING(6| \S+ ?)\(.*bytes",
    re.MULTILINE | re.IGNORECASE,
)
_WINDOWS_PING = re.compile(
    r"[=<]\d+ ?\S\S TTL=\d|Pinging \S+ |Reply from \S+: |^Request timed out\.",
    re.MULTILINE | re.IGNORECASE,
)


def read_any(source: Source) -> tuple[Mask, str]:
    """The erasures, and the format in words."""
    for mark, what in _FOREIGN.items():
        if source.head.startswith(mark):
            raise Unreadable(f"it is {what}.")
    if _CAPTURE.match(source.head):
        from designer.channels.traces.rtp import read_rtp

        return read_rtp(source)
    if not source.head[:16].strip(b"\0\1"):
        from designer.channels.traces.binary import read_binary

        _refuse_choice(source)
        return read_binary(source), "one byte a packet"
    return _read_text(source)


def _read_text(source: Source) -> tuple[Mask, str]:
    head = source.head_text
    if re.search(r"[\0-\6]", head[:400]):
        raise Unreadable(
            "it is binary, but neither pcap, pcapng nor one byte a packet (0 or 1). "
            "Convert it to one of those."
        )
    if head.lstrip().startswith("{"):
        from designer.channels.traces.irtt import read_irtt

        return read_irtt(source)

    from designer.channels.traces.table import find_header, read_table

    # Before ping: a table exported from Wireshark may quote ping's words in its cells.
    header = find_header(head, source.choice)
    unix, windows = _UNIX_PING.search(head), _WINDOWS_PING.search(head)
    ping = unix or windows
    if header and (not ping or head.count("\n", 0, ping.start()) > header.line):
        return read_table(source, header)
    if not ping and source.choice:
        raise Unreadable(
            f"no column is named {quoted(source.choice)}; the file begins "
            f"{quoted(head.strip().partition(chr(10))[0], 80)}. Correct or drop the # suffix."
        )
    _refuse_choice(source)
    if unix:
        from designer.channels.traces.ping_unix import read_unix_ping

        return read_unix_ping(source), "ping output"
    if windows:
        from designer.channels.traces.ping_windows import read_windows_ping

        return read_windows_ping(source), "Windows ping output"

    from designer.channels.traces.digits import read_digits

    return read_digits(source), "0/1 text"


def _refuse_choice(source: Source) -> None:
    if source.choice:
        raise Unreadable(f"it holds just one trace. Drop the suffix {quoted('#' + source.choice)}.")
