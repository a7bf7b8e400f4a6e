"""A linear code for exports: its wire format as numbers, and the rows of its time diagram."""

from collections.abc import Sequence

from designer.packets.linear import Combination, Own, ReedSolomon, Terms
from designer.packets.linear_path import Leg, LinearPath, Stage, ages_of
from designer.scheme.values import DiagramRows, HopFormat

_TERMS, _REED_SOLOMON, _WINDOW, _PLACED_REED_SOLOMON = 1, 2, 3, 4
_ARRIVALS = (
    "For each earlier node that makes packets, `arrival_bits` bits: 1 for each of its latest "
    "packets that is known to have arrived, the newest last."
)
_MISSING = "A bit for each message in the packet, the youngest first: 1 if the relay lost it."


def hop_formats(path: LinearPath) -> list[HopFormat]:
    """One entry for each hop. docs/linear-format.md explains the numbers."""
    formats = []
    for leg in path.legs:
        for index, stage in enumerate(leg.stages):
            formats.append(_stage_format(path, leg, index))
            formats += [HopFormat("copy", "The packet of the hop before.")] * len(stage.hops[1:])
    return formats


def _stage_format(path: LinearPath, leg: Leg, index: int) -> HopFormat:
    code, stage = path.code, leg.stages[index]
    number_of = {sent: number for number, sent in enumerate(stage.combinations, 1)}
    entries = [entry for slot in stage.slots for entry in slot]
    numbers: dict[str, int | Sequence[int]] = {
        "k": code.k,
        "separate": int(path.separate),
        "seed": code.seed,
        "start": leg.start,
        "wait": leg.wait,
        "counts": [len(slot) for slot in stage.slots],
        "entries": [0 if isinstance(entry, Own) else number_of[entry] for entry in entries],
        "combinations": [number for sent in stage.combinations for number in _record(sent)],
    }
    if index:
        fillers = [entry.otherwise for entry in entries if isinstance(entry, Own)]
        numbers["otherwise"] = [number_of[filler] for filler in fillers if filler]
        numbers["arrival_bits"] = leg.arrival_bits(index)
    optional: dict[str, int | Sequence[int]] = {
        "missing_bits": leg.missing_bits,
        "peeling": int(code.peeling),
        "memory": list(code.memory),
        "own_padding": code.own_padding,
        "repair_padding": code.repair_padding,
    }
    numbers |= {name: value for name, value in optional.items() if value}
    inputs = "the symbols that the relay received" if index else "the messages"
    packing = "Each is a packet." if path.separate else "They share one packet."
    body = f"A slot's `entries`: 0 is its message, and the others combine {inputs}. {packing}"
    header = _ARRIVALS if index else _MISSING if leg.missing_bits else ""
    return HopFormat("recoded" if index else "linear", body, header, (), numbers)


def _record(sent: Combination) -> list[int]:
    """The kind, how many numbers follow, and those numbers."""
    if isinstance(sent, Terms):
        kind, numbers = _TERMS, [number for term in sent.terms for number in term]
    elif isinstance(sent, ReedSolomon) and sent.places:
        kind, numbers = _PLACED_REED_SOLOMON, [sent.row, sent.repairs, *sent.ages, *sent.places]
    elif isinstance(sent, ReedSolomon):
        kind, numbers = _REED_SOLOMON, [sent.row, sent.repairs, *_runs(sent.ages)]
    else:
        kind, numbers = _WINDOW, _runs(sent.ages)
    return [kind, len(numbers), *numbers]


def _runs(ages: Sequence[int]) -> list[int]:
    """The ages as evenly spaced runs: the first, the last and the count of each."""
    if isinstance(ages, range):
        return [ages[0], ages[-1], len(ages)]
    runs: list[list[int]] = []
    for age in ages:
        if runs and (len(runs[-1]) == 1 or age - runs[-1][-1] == runs[-1][1] - runs[-1][0]):
            runs[-1].append(age)
        else:
            runs.append([age])
    return [number for run in runs for number in (run[0], run[-1], len(run))]


def diagram_rows(path: LinearPath) -> list[DiagramRows]:
    """For each hop, when message 0 crosses it, and how many combinations hold it in each slot."""
    rows: list[DiagramRows] = []
    for leg in path.legs:
        holding = {0}
        for stage in leg.stages:
            repairs = _repairs_holding(stage, holding, leg.wait)
            marks = {leg.start + slot: count for slot, count in repairs.items()}
            rows += [{"message": {leg.start: stage.k}, "repairs": marks}] * len(stage.hops)
            holding = {0, *repairs}
    return rows


def _repairs_holding(stage: Stage, inputs: set[int], wait: int) -> dict[int, int]:
    """For slots 0 to `wait`, how many combinations draw on the `inputs` slots, where any do."""
    ages = {sent: set(ages_of([sent])) for sent in stage.combinations}
    counts = {}
    for slot in range(min(wait, max(inputs) + stage.reach) + 1):
        repairs = [sent for sent in stage.slots[slot % stage.period] if not isinstance(sent, Own)]
        count = sum(any(slot - held in ages[sent] for held in inputs) for sent in repairs)
        if count:
            counts[slot] = count
    return counts
