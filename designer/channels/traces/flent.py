"""The pings that flent runs beside its load, from the raw values of its data file."""

import re
from dataclasses import dataclass, field

import numpy as np

from designer.channels.traces.clock import TIMES_USED, usual_spacing
from designer.channels.traces.json_scanner import Scanner
from designer.channels.traces.numbering import walk, wrapped_steps
from designer.channels.traces.ping_runs import Runs
from designer.channels.traces.source import TraceFile, Unreadable
from designer.support.arrays import Mask
from designer.support.errors import quoted

FLENT_MARK = re.compile(r'\s*\{\s*"(metadata|raw_values|results|x_values)"\s*:')

_LISTED = 6
_OF_ROUND_TRIPS = re.compile(r"ping|rtt", re.IGNORECASE)


@dataclass
class _Series:
    numbers: list[int] = field(default_factory=list)
    answered: bytearray = field(default_factory=bytearray)
    milliseconds: list[float] = field(default_factory=list)
    times: dict[int, float] = field(default_factory=dict)

    def add(self, point: object) -> None:
        if not isinstance(point, dict) or not _is_number(point.get("seq")):
            return
        number, answered = int(point["seq"]), point.get("val") is not None and not point.get("lost")
        self.numbers.append(number)
        self.answered.append(answered)
        self.milliseconds.append(point["val"] if _is_number(point.get("val")) else np.nan)
        if answered and len(self.times) < TIMES_USED and _is_number(point.get("t")):
            self.times[number] = point["t"]


def read_flent(source: TraceFile) -> tuple[Mask, str]:
    pings = {
        name: series for name, series in _parsed(Scanner(source.text())).items() if series.numbers
    }
    name = _chosen(source, list(pings))
    series, runs = pings[name], Runs(source, by_host=False)
    numbers = np.array(series.numbers)
    numbers = walk(numbers[0], wrapped_steps(numbers, 2**16))
    delays = np.array(series.milliseconds) * (1e-3 if _OF_ROUND_TRIPS.search(name) else np.nan)
    runs.add_numbered(numbers, np.frombuffer(series.answered, bool), delays, 0, None, whole=False)
    source.spacing = usual_spacing(list(series.times.values()), list(series.times))
    return runs.joined(), f"flent data, {quoted(name)}"


def _parsed(scanner: Scanner) -> dict[str, _Series]:
    found: dict[str, _Series] = {}
    for key in scanner.entries():
        if key != "raw_values" or scanner.peek() != "{":
            scanner.skip()
            continue
        for name in scanner.entries():
            series = found[name] = _Series()
            for point in scanner.items() if scanner.peek() == "[" else [scanner.value()]:
                series.add(point)
    return found


def _chosen(source: TraceFile, names: list[str]) -> str:
    if not names:
        raise Unreadable(
            "it has no numbered pings among its raw_values. Run a flent test with ping."
        )
    listed = ", ".join(map(quoted, names[:_LISTED]))
    wanted = source.choice.casefold()
    matching = [name for name in names if name.casefold() == wanted]
    matching = matching or [name for name in names if wanted in name.casefold()]
    if not matching:
        raise Unreadable(f"no series is {quoted(source.choice)}. Choose from {listed}.")
    name = next((name for name in matching if "ICMP" in name), matching[0])
    if len(matching) > 1:
        other = next(other for other in matching if other != name)
        source.warn(f"took {quoted(name)} of {listed}. Choose another: {source.choosing(other)}")
    return name


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and 0 <= value < 2**53
