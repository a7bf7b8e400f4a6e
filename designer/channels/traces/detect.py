"""Which reader a file needs, judged by its content and never by its name."""

import re

from designer.channels.traces.binary import read_binary
from designer.channels.traces.digits import read_digits
from designer.channels.traces.flent import FLENT_MARK, read_flent
from designer.channels.traces.hops import MTR_MARK, PINGPLOTTER_MARK, read_mtr, read_pingplotter
from designer.channels.traces.irtt import read_irtt
from designer.channels.traces.ping_formats import format_of
from designer.channels.traces.ping_lines import read_ping_lines
from designer.channels.traces.ping_unix import UNIX_MARK, read_unix_ping
from designer.channels.traces.ping_windows import WINDOWS_MARK, read_windows_ping
from designer.channels.traces.source import TraceFile, Unreadable
from designer.channels.traces.table import (
    Header,
    delay_header,
    find_header,
    host_header,
    made_up_header,
    read_table,
)
from designer.channels.traces.totals import refuse_totals
from designer.channels.traces.wireshark import (
    ANALYSIS_MARK,
    LIST_MARK,
    read_packet_list,
    read_stream_analysis,
)
from designer.support.arrays import Mask
from designer.support.errors import quoted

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
_BY_MARK = (
    (MTR_MARK, read_mtr),
    (PINGPLOTTER_MARK, read_pingplotter),
    (ANALYSIS_MARK, read_stream_analysis),
    (LIST_MARK, read_packet_list),
)
_LONGEST_LINE = 500
"""Characters of a line that may show the format. It bounds the time of the patterns. The value is a
judgement."""
_PINGS = ((UNIX_MARK, read_unix_ping), (WINDOWS_MARK, read_windows_ping))


def read_any(source: TraceFile) -> tuple[Mask, str]:
    """The erasures, and the format in words."""
    for mark, what in _FOREIGN.items():
        if source.head.startswith(mark):
            raise Unreadable(f"it is {what}.")
    if source.is_capture:
        from designer.channels.traces.rtp import read_rtp  # dpkt is slow to import

        return read_rtp(source)
    if not source.head[:16].strip(b"\0\1"):
        source.refuse_choice()
        return read_binary(source), "one byte a packet"
    return _read_text(source)


def _read_text(source: TraceFile) -> tuple[Mask, str]:
    head = source.head_text
    if re.search(r"[\0-\6]", head[:400]):
        raise Unreadable(
            "it is binary, but neither pcap, pcapng nor one byte a packet (0 or 1). "
            "Convert it to one of those."
        )
    if head.lstrip().startswith("{"):
        if FLENT_MARK.match(head):
            return read_flent(source)
        refuse_totals(source, head)
        return read_irtt(source)
    # No pattern may take long on a file of one endless line, or of blank ones.
    sample = "\n".join(line[:_LONGEST_LINE].rstrip() for line in head.split("\n") if line.strip())
    for mark, read in _BY_MARK:
        if mark.search(sample):
            return read(source)
    if kind := format_of(sample):
        return read_ping_lines(source, kind)
    if not UNIX_MARK.search(sample) and " TTL=" not in sample:  # a session may hold both
        refuse_totals(source, sample)
    if source.choice.isdecimal() and (numbered := made_up_header(source)):
        return read_table(source, numbered)
    if source.choice and (of_host := host_header(source)):
        return read_table(source, of_host)
    # A table may quote ping's words in its cells, so whichever comes first decides.
    header = find_header(head, source.choice)
    for mark, read in _PINGS:
        found = mark.search(sample)
        if found and not (header and sample.count("\n", 0, found.start()) > _place(header, head)):
            return read(source)
    if not header and not source.choice:
        header = delay_header(head) or made_up_header(source)
    if header:
        return read_table(source, header)
    if source.choice:
        raise Unreadable(
            f"no column is named {quoted(source.choice)}; the file begins "
            f"{quoted(head.strip().partition(chr(10))[0], 80)}. Correct or drop the # suffix."
        )
    return read_digits(source), "0/1 text"


def _place(header: Header, head: str) -> int:
    """How many lines that are not blank stand before the header."""
    return sum(bool(line.strip()) for line in head.split("\n")[: header.line])
