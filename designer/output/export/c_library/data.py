"""The section of streamcode.c that holds the design. `prelude.c` explains each field."""

import textwrap
from collections.abc import Iterable, Sequence
from itertools import accumulate

from designer.coding import galois_field
from designer.output.export.c_library.library_code import LibraryCode
from designer.packets.linear import Combination, Own, ReedSolomon, Terms, Window
from designer.packets.linear_path import Leg, Stage
from designer.packets.sizing import Layout

_HEADING = "/* ---- The design. ".ljust(97, "-") + " */"


def defines(values: dict[str, object]) -> str:
    return "\n".join(f"#define {name} {value}" for name, value in values.items())


def braced(items: Iterable[object]) -> str:
    """An initializer, on several lines if it is long."""
    text = ", ".join(map(str, items))
    if len(text) <= 40:
        return f"{{{text}}}"
    lines = textwrap.wrap(text, 100, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(["{", *lines, "}"])


def design_section(library: LibraryCode, layout: Layout) -> str:
    field, code, lists = galois_field(layout.field_size), library.code, _Lists()
    separate = library.legs[0].stages[0].separate
    constants = {
        "FIELD_BITS": field.bits,
        "FIELD_POLYNOMIAL": hex(field.polynomial),
        "SYMBOL_ELEMENTS": layout.symbol_elements,
        "MESSAGE_SYMBOLS": code.k,
        "SEPARATE_PACKETS": f"{separate:d} /* is each symbol a packet? */",
        "OWN_PADDING": code.own_padding,
        "REPAIR_PADDING": code.repair_padding if separate else code.own_padding,
        "RELAY_DELAY": f"{library.relay_delay} /* the slots that relays wait, in all */",
        "SEED": f"UINT32_C({code.seed:d})",
        "PEELING": int(code.peeling),
    }
    memory = f"static const List *const peeling_memory = {lists.address(code.memory)};"
    arrays: list[str] = []
    stages = [
        _stage(library, leg, depth, lists, arrays)
        for leg in library.legs
        for depth in range(len(leg.stages))
    ]
    table = "\n".join(["static const Stage stages[] = {", *stages, "};"])
    return "\n\n".join([_HEADING, defines(constants), lists.text(), memory, *arrays, table]) + "\n"


class _Lists:
    """Lists of numbers, each written once. C knows equal ones by their address."""

    def __init__(self) -> None:
        self._names: dict[tuple[int, ...], str] = {}

    def address(self, numbers: Iterable[int]) -> str:
        return "&" + self._names.setdefault(tuple(map(int, numbers)), f"list_{len(self._names)}")

    def text(self) -> str:
        lines = []
        for numbers, name in self._names.items():
            items = f"(const uint32_t[]){braced(numbers)}" if numbers else "NULL"
            lines.append(f"static const List {name} = {{{len(numbers)}, {items}}};")
        return "\n".join(lines)


def _stage(library: LibraryCode, leg: Leg, depth: int, lists: _Lists, arrays: list[str]) -> str:
    """The stage's initializer. The arrays that it points to are added to `arrays`."""
    stage, hop = leg.stages[depth], leg.stages[depth].hops[0]
    inputs = max(leg.stages[depth - 1].symbols) if depth else stage.k
    combinations, symbols = _numbered(stage)
    fields: dict[str, object] = {
        "hop": hop,
        "depth": depth,
        "start": leg.start,
        "wait": leg.wait,
        "reach": stage.reach,
        "inputs": inputs,
        "outputs": max(stage.symbols),
        "firsts": lists.address(accumulate(stage.symbols, initial=0)),
        "own_places": lists.address(stage.own_places),
        "symbols": lists.address(symbols),
        "arrival_bits": lists.address(leg.arrival_bits(depth)),
    }
    if combinations:
        rows = [f"    {_combination(*pair, lists)}," for pair in combinations]
        arrays.append("\n".join([f"static const Combination sums_{hop}[] = {{", *rows, "};"]))
        fields |= {"combinations": f"sums_{hop}", "combination_count": len(combinations)}
    if hop and not depth:
        fixed = library.fixed_marks.get(hop)
        held = braced(map(lists.address, [fixed] if fixed else _held_ages(stage)))
        arrays.append(f"static const List *const held_{hop}[] = {held};")
        marks = len(fixed) if fixed else leg.missing_bits
        fields |= {"mark_bits": marks, "held_ages": f"held_{hop}"}
    lines = [f"        .{name} = {value}," for name, value in fields.items()]
    return "\n".join(["    {", *lines, "    },"])


def _numbered(stage: Stage) -> tuple[list[tuple[Combination, int]], list[int]]:
    """The distinct combinations, and each symbol's among them. A window differs by its place."""
    numbers: dict[tuple[Combination, int], int] = {}
    symbols = []
    for entries in stage.slots:
        sent: list[Combination | None] = []
        for entry in entries:
            sent += [entry.otherwise] * stage.k if isinstance(entry, Own) else [entry]
        for place, combination in enumerate(sent):
            if combination is None:
                symbols.append(0)  # never looked up
            else:
                key = combination, place if isinstance(combination, Window) else 0
                symbols.append(numbers.setdefault(key, len(numbers)))
    return list(numbers), symbols


def _combination(sent: Combination, place: int, lists: _Lists) -> str:
    fields: dict[str, object]
    if isinstance(sent, Terms):
        ages, places, factors = map(lists.address, zip(*sent.terms, strict=True))
        fields = {"kind": "TERMS", "ages": ages, "places": places, "factors": factors}
    elif isinstance(sent, ReedSolomon):
        ages = lists.address(sent.ages)
        fields = {"kind": "REED_SOLOMON", "ages": ages, "row": sent.row, "repairs": sent.repairs}
        if sent.places:
            fields["places"] = lists.address(sent.places)
    else:
        fields = {"kind": "WINDOW", "ages": lists.address(sent.ages), "row": place}
    fields["reach"] = sent.reach
    return "{" + ", ".join(f".{name} = {value}" for name, value in fields.items()) + "}"


def _held_ages(stage: Stage) -> list[Sequence[int]]:
    return [
        stage.packet_ages(phase, place)
        for phase, packets in enumerate(stage.packets)
        for place in range(packets)
    ]
