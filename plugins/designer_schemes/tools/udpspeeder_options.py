"""UDPspeeder's flags, and the blocks that they give on a steady stream."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

from designer.scheme import InputError, Traffic
from designer_schemes.tools import udpspeeder_buffer as buffer
from designer_schemes.tools.syntax import Key, Setting, Syntax, refusal, whole_number
from designer_schemes.tools.syntax.configs import UCI
from designer_schemes.tools.timing import MILLISECOND, burst_of, frames_before

NAME = "udpspeeder"
MOST_PACKETS = 254
"""Its parser takes 255, but its decoder then refuses every block."""
LONGEST_TIMEOUT_MS, LONGEST_INTERVAL_MS = 1000, 10_000
LONGEST_QUEUE, DEFAULT_QUEUE = 10_000, 200
SMALLEST_MTU, DEFAULT_MTU, LARGEST_MTU = 100, 1250, 2000
LONGEST_SPREAD = 10_000
CONNECTION_BYTES, LENGTH_BYTES, COUNT_BYTES = 4, 2, 4
BY_TIMEOUT = 2
"""The `lag` of a code in which --timeout closes a short block after some full ones."""

_ASSUMED_HEADER = 40
"""What mode 0 takes a packet's headers to cost, when it chooses how many to cut a block into."""
SYNTAX = Syntax(
    tool=NAME,
    example="-f 20:10 --mode 1 --timeout 8",
    keys=(
        Key("-f", ["--fec"], ["fec"]),
        Key("--mode", keys=["mode"]),
        Key("--timeout", keys=["timeout"]),
        Key("--mtu", keys=["mtu"]),
        Key("-q", ["--queue-len"], ["queue_len"]),
        Key("-i", ["--interval"], ["interval"]),
        Key("--decode-buf", keys=["decode_buf"]),
        *(
            Key(f"--disable-{what}", keys=[f"disable_{what}"], is_switch=True)
            for what in ("obscure", "checksum", "fec")
        ),
    ),
    programs=r"(udp)?speeder\w*|tiny(fec)?vpn\w*",
    other_flags=("-k", "--key"),
    formats=(UCI,),
)


@dataclass(frozen=True)
class Options:
    """A command line. Times are in milliseconds.

    Attributes:
        repairs: The y of a block with x packets, at index x - 1, up to the largest x.
    """

    repairs: tuple[int, ...]
    mode: int
    timeout: int
    mtu: int
    queue: int
    interval: int
    obscure: bool
    checksum: bool
    decode_buf: int

    def params(self, traffic: Traffic) -> dict[str, Any]:
        """The parameters of the code that these options run on this stream."""
        return buffer.with_size(self.blocks(traffic), self.decode_buf)

    def blocks(self, traffic: Traffic) -> dict[str, Any]:
        """Those of the `params` that the sender decides."""
        by_timeout, burst = math.inf, burst_of(traffic) if self.timeout else 1
        if burst > 1:
            by_timeout = burst * (1 + frames_before(self.timeout * MILLISECOND, traffic))
        elif traffic.interval:
            by_timeout = slots_in(self.timeout, traffic) + 1
        if self.mode == 1:
            k = shards = int(min(len(self.repairs), by_timeout))
            lag = 0
        else:
            by_count = int(min(self.queue, by_timeout))
            k = min(by_count, self._messages_that_fit(traffic))
            shards = self._cheapest_cut(joined_bytes(k, traffic))
            lag = int(k < by_count)  # only the next message shows that no more will fit
        m = self.repairs[shards - 1]
        lone_batch = m + (1 if self.mode == 1 else shards) == 1
        spread = 0 if lone_batch else slots_in(self.interval, traffic)
        if spread > LONGEST_SPREAD:
            raise InputError(
                f"-i {self.interval} spans {spread:,} messages, but the limit is "
                f"{LONGEST_SPREAD:,}. Shorten it."
            )
        params = {
            "mode": self.mode,
            "k": k,
            "shards": shards,
            "m": m,
            "lag": lag,
            "spread": spread,
            "obscure": "on" if self.obscure else "off",
            "checksum": "on" if self.checksum else "off",
        }
        if burst > 1 and (short := _short_block(k, burst, int(by_timeout))):
            full, left = short
            cut = left if self.mode == 1 else self._cheapest_cut(joined_bytes(left, traffic))
            return params | {"lag": BY_TIMEOUT, "short": (full, left, cut, self.repairs[cut - 1])}
        return params

    def _messages_that_fit(self, traffic: Traffic) -> int:
        if not (count := messages_in(len(self.repairs) * self.mtu, traffic)):
            raise InputError(
                f"in mode 0 udpspeeder drops a message that does not fit x={len(self.repairs)} "
                f"packets of --mtu {self.mtu}. Raise either, or use --mode 1."
            )
        return count

    def _cheapest_cut(self, length: int) -> int:
        """The x with the fewest bytes in all. The largest wins a tie, and after it the smallest."""

        def cost(x: int) -> int:
            return (-(-length // x) + _ASSUMED_HEADER) * (x + self.repairs[x - 1])

        most = len(self.repairs)
        allowed: list[int] = [most, *range(-(-length // self.mtu), most)]
        return min(allowed, key=cost)


def _short_block(k: int, burst: int, by_timeout: int) -> tuple[int, int] | None:
    """How many blocks of `k` fill before one times out, and its messages; None if all fill.

    A block that starts with a frame has time for `by_timeout` messages, and one that starts inside
    a frame for fewer. After a timeout the next block starts with a frame again.

    >>> _short_block(20, 45, 45), _short_block(20, 14, 28), _short_block(7, 14, 14)
    ((2, 5), (2, 16), None)
    """
    for full in range(1, burst // math.gcd(k, burst)):
        if (room := by_timeout - full * k % burst) < k:
            return full, room
    return None


def read_options(given: Setting) -> Options:
    """With UDPspeeder's defaults for those left out."""
    if "--disable-fec" in given:
        raise InputError("with --disable-fec udpspeeder repairs nothing: the loss is the path's.")
    low, colon, high = given.text("-i", 0).partition(":")
    ends = [
        whole_number(NAME, "-i", end, 0, LONGEST_INTERVAL_MS)
        for end in (low, high)[: 1 + bool(colon)]
    ]
    if ends != sorted(ends):
        raise refusal(NAME, "-i", "a range with the smaller end first", given.values["-i"])
    return Options(
        repairs=_table(given.text("-f", "20:10")),
        mode=given.whole("--mode", 0, 0, 1),
        timeout=given.whole("--timeout", 8, 0, LONGEST_TIMEOUT_MS),
        mtu=given.whole("--mtu", DEFAULT_MTU, SMALLEST_MTU, LARGEST_MTU),
        queue=given.whole("-q", DEFAULT_QUEUE, 1, LONGEST_QUEUE),
        interval=math.ceil(sum(ends) / len(ends)),
        obscure="--disable-obscure" not in given,
        checksum="--disable-checksum" not in given,
        decode_buf=given.whole("--decode-buf", buffer.DEFAULT, buffer.SMALLEST, buffer.LARGEST),
    )


def slots_in(milliseconds: int, traffic: Traffic) -> int:
    """The whole slots in this time; 0 if the stream's rate is not known."""
    return Fraction(milliseconds, 1000) // traffic.interval if traffic.interval else 0


def joined_bytes(messages: int, traffic: Traffic) -> int:
    """The length of so many messages once mode 0 has joined them."""
    return COUNT_BYTES + messages * _bytes_of_message(traffic)


def messages_in(length: int, traffic: Traffic) -> int:
    """The most messages that mode 0 joins into this many bytes."""
    return max(0, length - COUNT_BYTES) // _bytes_of_message(traffic)


def _bytes_of_message(traffic: Traffic) -> int:
    return (traffic.payload or 0) + CONNECTION_BYTES + LENGTH_BYTES


def _table(text: str) -> tuple[int, ...]:
    """The y for each x. Below the first pair it is that pair's, and between two it is rounded up.

    >>> _table("2:2,6:4")
    (2, 2, 3, 3, 4, 4)
    """
    pairs = list(map(_pair, text.split(",")))
    repairs = [pairs[0][1]] * pairs[0][0]
    for (x, y), (next_x, next_y) in pairwise(pairs):
        if next_x <= x:
            raise refusal(NAME, "-f", "pairs whose x rises, such as 1:3,10:6,20:10,", text)
        slope = Fraction(next_y - y, next_x - x)
        repairs += [math.ceil(y + slope * step) for step in range(1, next_x - x + 1)]
    return tuple(repairs)


def _pair(text: str) -> tuple[int, int]:
    first, colon, second = text.partition(":")
    if not colon:
        raise refusal(NAME, "-f", "x:y, such as 20:10,", text)
    x = whole_number(NAME, "the x of -f x:y", first, 1, MOST_PACKETS)
    y = whole_number(NAME, "the y of -f x:y", second, 0, MOST_PACKETS - 1)
    if x + y > MOST_PACKETS:
        raise InputError(
            f"udpspeeder needs x + y <= {MOST_PACKETS} in -f x:y, but {x}:{y} makes {x + y}."
        )
    return x, y
