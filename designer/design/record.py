"""A design: one code, its bytes, and what it loses."""

import json
import operator
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from designer.channels.specs import names_outages
from designer.design.bounds import rate_bounds
from designer.design.code_section import construction
from designer.design.codec import checked_codec, packet_codec
from designer.design.versions import NEWEST_VERSION, needed_version
from designer.loss.estimate import Loss
from designer.packets.nodes import Chain, PacketChain
from designer.plugins import registry
from designer.plugins.failures import running_plugin_code
from designer.problem.pacing import longest_delay_of
from designer.problem.resolved import Problem
from designer.problem.timing import traffic_of
from designer.problem.way_back import on_path, resending_form
from designer.scheme import (
    Code,
    Layout,
    PacketScheme,
    PacketSizes,
    Published,
    ResendScheme,
    Scheme,
    Sizes,
    Tool,
)
from designer.scheme.contract import overrides
from designer.scheme.packet_scheme import SeparateRepairs, repair_kind
from designer.scheme.properties import exact_block_loss, longest_bursts
from designer.support.errors import InputError
from designer.support.files import FilePath, write_atomically
from designer.support.limits import MAX_PACKET_T

if TYPE_CHECKING:
    from galois import FieldArray

NOTHING_READ = "No option was read from your setting."
"""Among the assumptions of a design whose pasted setting left all at the defaults."""


@dataclass(frozen=True, kw_only=True)
class Design:
    """One code with its sizes in bytes and its loss. The attributes are the keys of its JSON.

    Get one from `recommend`, `evaluate` or `load`. A tuple has one entry for each hop.

    Attributes:
        scheme: The name of the scheme or tool.
        T: The delay: message t is delivered by slot t + T.
        N: The guarantee: the erasures that are survived in any T + 1 packets.
        params: The scheme's parameters, by name.
        k: Symbols in a message; with repair packets, messages in a period of the code.
        n: Symbols in a packet; with repair packets, packets in that period.
        header_bits: The code's header in each packet.
        min_field_size: The smallest field in which the code exists.
        field_size: The field in use.
        symbol_elements: Field elements in a symbol.
        min_packet_bytes: The smallest packet in which the code carries a byte.
        payload_bytes: Bytes in a message.
        overhead: Bytes of each packet that are not the codec's.
        hop_bytes: The largest packet, `overhead` included.
        longest_burst: The longest burst that is always corrected while other hops lose nothing.
        loss: The share of messages that are lost; None if only the sizes were asked for.
        published: The figures by the accounting of the scheme's paper, if it has one.
        rate_bounds: The most that any code with this guarantee could reach.
        unverified: True if the scheme has no codec, so that these figures are only its claims.
        request: The request that led to the design, with its defaults filled in.
        repair: "inside" each packet, in separate "packets", or "resend".
        mean_bytes: Bytes on the busiest hop for each message; None if that is `packet_bytes`.
        framing: The part of `overhead` that is the header of `designer run`.
        frame_loss: The share of frames that lose a message; None without frames.
        block_loss: The share of blocks that cannot be rebuilt; None without a formula for it.
        setting: For a tool, the text to paste; or what was read of a setting that was given.
        peak_bitrate: With "resend", the bits a second that the busiest hop needs after a loss.
        feedback_bitrate: With "resend", the bits a second on the busiest way back.
    """

    scheme: str
    T: int
    N: tuple[int, ...]
    params: Mapping[str, Any]
    k: int
    n: tuple[int, ...]
    header_bits: tuple[int, ...]
    min_field_size: int
    field_size: int
    symbol_elements: int
    min_packet_bytes: int
    payload_bytes: int
    overhead: int
    hop_bytes: tuple[int, ...]
    longest_burst: tuple[int, ...]
    loss: Loss | None
    published: Mapping[str, Any] | None
    rate_bounds: Mapping[str, Any]
    unverified: bool
    request: Mapping[str, Any] = field(repr=False)
    repair: str = "inside"
    mean_bytes: float | None = None
    framing: int = 0
    frame_loss: Loss | None = None
    block_loss: Loss | None = None
    setting: str | None = None
    peak_bitrate: float | None = None
    feedback_bitrate: float | None = None

    @property
    def rate(self) -> float:
        """The share of the busiest hop's symbols that are message, before any header."""
        return self.k / max(self.n)

    @property
    def packet_bytes(self) -> int:
        """The largest packet on any hop."""
        return max(self.hop_bytes)

    @property
    def effective_rate(self) -> float:
        """Payload bytes over all the bytes that the busiest hop carries."""
        return self.payload_bytes / (self.mean_bytes or self.packet_bytes)

    @property
    def extra(self) -> float:
        """Extra bandwidth on the busiest hop as a share, against the same messages with no code."""
        uncoded = self.payload_bytes + self.overhead - self.framing
        return (self.mean_bytes or self.packet_bytes) / uncoded - 1

    @property
    def wire_bitrate(self) -> float | None:
        """Bits a second on the busiest hop; None unless the request gave the packet rate."""
        interval = traffic_of(self.request).interval
        return float(8 * (self.mean_bytes or self.packet_bytes) / interval) if interval else None

    def codec(self) -> Chain | Any:
        """Fresh nodes. Each can be used alone, in a process of its own.

        With `repair` "inside" they are a `Chain`, and with "packets" the `PacketChain` of
        `packet_codec`. With "resend" they also take and give reports: see docs/resending.md.
        """
        scheme, code, layout = parts(self)
        if isinstance(scheme, ResendScheme):
            return scheme.codec(code, layout)
        return checked_codec(scheme, code, layout)

    def packet_codec(self) -> PacketChain:
        """Fresh nodes that take and give a list of packets for each slot, for a one-way design."""
        require_one_way(self, "packet_codec()", "Call codec().")
        return packet_codec(*parts(self))

    def galois_field(self) -> "type[FieldArray]":
        """The field in use, as a class of the galois package, which takes seconds to load."""
        from designer.design.algebra import field_of

        return field_of(self.field_size)

    def block_matrices(self) -> "dict[tuple[int, int], FieldArray]":
        """The k by n generator of each Reed-Solomon code in use, by (n, k), as galois arrays.

        A code with a sliding window has none: see `source_matrix`.
        """
        from designer.design.algebra import block_matrices

        scheme, code, _ = parts(self)
        return block_matrices(scheme, code, self.field_size)

    def source_matrix(self, slots: int) -> "FieldArray":
        """What the source of a linear code sends in its first `slots` slots, as a galois array.

        The symbols of the messages, in order, times this matrix are the symbols sent, in order.
        """
        from designer.design.algebra import source_matrix

        scheme, code, _ = parts(self)
        return source_matrix(scheme, code, self.field_size, slots)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        figures = asdict(self)
        del figures["request"]
        derived = ("rate", "packet_bytes", "effective_rate", "extra", "wire_bitrate")
        return plain(figures | {name: getattr(self, name) for name in derived})

    def save(self, path: FilePath) -> None:
        """Write the design file to `path`, all or nothing."""
        write_atomically(path, json_text(document(self)))


def require_one_way(design: Design, what: str, fix: str) -> None:
    """Raise `InputError` if the design resends, since `what` has no way back."""
    if design.repair == "resend":
        raise InputError(f"{what} has no way back, so it cannot take a design that resends. {fix}")


def has_outages(design: Design) -> bool:
    """Whether one of its hops loses all that is sent for a time."""
    return any(map(names_outages, design.request["channel"]))


def longest_delay(design: Design) -> int:
    """The most intervals from a message's coming to its delivery. Frames can make it over T."""
    request, scheme = design.request, scheme_of(design)
    budget = MAX_PACKET_T if request["latency"] is None and design.setting else request["T"]
    return longest_delay_of(design.T, budget, scheme, traffic_of(request), has_outages(design))


def scheme_of(design: Design) -> Scheme:
    """The design's scheme. One that resends is on its path, with the cost that it states."""
    scheme = registry.find(design.scheme)
    if design.repair != "resend":
        return scheme
    packets = [n / design.k for n in design.n]
    return on_path(resending_form(scheme) or scheme, design.request, packets=packets)


def parts(design: Design) -> tuple[Scheme, Code, Layout]:
    """The design in the plugin contract's terms."""
    scheme = scheme_of(design).for_field(design.field_size)
    code = Code(design.T, design.N, design.params)
    sizes = Sizes(design.k, design.n, design.header_bits, design.min_field_size)
    if isinstance(scheme, SeparateRepairs):
        sizes = PacketSizes(*sizes, **vars(scheme.sizes(code)))  # with what only the scheme knows
    layout = Layout(
        sizes,
        design.field_size,
        design.symbol_elements,
        design.payload_bytes,
        design.hop_bytes,
        design.overhead,
    )
    return scheme, code, layout


def document(design: Design) -> dict[str, Any]:
    """The content of the design file."""
    scheme, code, layout = parts(design)
    with running_plugin_code(f"plugin '{scheme.name}' failed"):
        extra = plain({"request": design.request, "code": construction(scheme, code, layout)})
    content = design.to_dict() | extra
    # Older releases take only the setting that they would print themselves.
    version = NEWEST_VERSION if suggested_setting(design) else needed_version(content)
    return {"format_version": version} | content


def also_resends(design: Design) -> bool:
    """Whether its setting has the program resend too, which is no part of its code."""
    scheme = parts(design)[0]
    if not (isinstance(scheme, Tool) and scheme.resending and design.setting):
        return False
    return design.repair != "resend" and scheme.repair_of(design.setting) == "any"


def suggested_setting(design: Design) -> str | None:
    """Our own text for a tool's code, where the design has another that was pasted."""
    scheme, code, _ = parts(design)
    ours = scheme.setting(code, traffic_of(design.request)) if isinstance(scheme, Tool) else None
    return ours if ours != design.setting else None


def build(
    scheme: Scheme,
    code: Code,
    layout: Layout,
    loss: Loss | None,
    problem: Problem,
    frame_loss: Loss | None = None,
) -> Design:
    """The design of this code in these bytes. `loss` is None for sizes only."""
    scheme = scheme.for_field(layout.field_size)
    sizes, published = layout.sizes, scheme.published(code, layout, problem.links)
    return Design(
        scheme=scheme.name,
        T=code.T,
        N=code.N,
        params=dict(code.params),
        k=int(sizes.k),
        n=tuple(map(int, sizes.n)),
        header_bits=tuple(map(int, sizes.header_bits)),
        min_field_size=int(sizes.min_field_size),
        field_size=layout.field_size,
        symbol_elements=int(layout.symbol_elements),
        min_packet_bytes=int(problem.budget.min_packet_bytes(layout)),
        payload_bytes=int(layout.payload_bytes),
        overhead=layout.overhead,
        hop_bytes=tuple(map(int, layout.hop_bytes)),
        longest_burst=longest_bursts(scheme, code),
        loss=loss,
        published=_paper_figures(published, loss) if published else None,
        rate_bounds=rate_bounds(code.T, code.N, sizes.rate, scheme.adapts),
        unverified=not overrides(scheme, "codec"),
        request=problem.as_dict(),
        repair=repair_kind(scheme),
        mean_bytes=layout.mean_bytes if isinstance(scheme, SeparateRepairs) else None,
        framing=layout.overhead - problem.budget.overhead if problem.budget.framed else 0,
        frame_loss=frame_loss,
        block_loss=_block_loss(scheme, code, problem) if loss else None,
        setting=scheme.setting(code, problem.traffic) if isinstance(scheme, Tool) else None,
        **resend_bitrates(scheme, code, layout),
    )


def resend_bitrates(scheme: Scheme, code: Code, layout: Layout) -> dict[str, Any]:
    """The attributes of a `Design` that only one that resends has."""
    if not isinstance(scheme, ResendScheme):
        return {}
    most_bytes = max(map(operator.mul, scheme.peak_packets(code), layout.hop_bytes))
    return {
        "peak_bitrate": 8 * most_bytes / float(scheme.path.interval),
        "feedback_bitrate": float(scheme.feedback_bitrate(code)),
    }


def _block_loss(scheme: Scheme, code: Code, problem: Problem) -> Loss | None:
    if not isinstance(scheme, PacketScheme) or problem.traces:
        return None
    value = exact_block_loss(scheme, code, problem.links)
    return None if value is None else Loss.exactly(value)


def _paper_figures(published: Published, loss: Loss | None) -> dict[str, Any]:
    rate, bound = published.k / max(published.n), published.loss_bound
    return {
        "k": published.k,
        "n": list(published.n),
        "rate": rate,
        "header_bits": published.header_bits,
        "rate_with_header": published.rate_with_header or rate,
        "packet_bytes": (max(published.n) * published.symbol_bits + 7) // 8,
        "loss_bound": bound,
        "loss_gap": None if bound is None or loss is None else bound - loss.value,
    }


def plain(mapping: Mapping[str, Any]) -> dict[str, Any]:
    """As it would come back from JSON: lists for tuples, and Python's numbers for NumPy's."""
    return dict(json.loads(json.dumps(mapping, default=lambda value: value.tolist())))


def json_text(value: Any, indent: str = "") -> str:
    """Indented JSON in which a list of numbers, such as a matrix row, stays on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{json.dumps(key)}: {json_text(item, inner)}" for key, item in value.items()]
    elif isinstance(value, list) and value and isinstance(value[0], dict | list):
        lines = [json_text(item, inner) for item in value]
    else:
        return json.dumps(value, allow_nan=False)
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    body = ",\n".join(inner + line for line in lines)
    return f"{opening}\n{body}\n{indent}{closing}" + ("" if indent else "\n")
