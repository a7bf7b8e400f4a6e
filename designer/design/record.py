"""A design: one code, its bytes, and what it loses."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from designer.design.bounds import rate_bounds
from designer.design.code_section import construction
from designer.loss.estimate import Loss
from designer.packets.nodes import Chain, guarded
from designer.plugins import registry
from designer.problem.resolved import Problem
from designer.scheme import Code, Layout, Published, Scheme, Sizes
from designer.scheme.contract import overrides
from designer.scheme.properties import longest_bursts
from designer.support.errors import PluginError
from designer.support.files import FilePath, write_atomically

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Design:
    """The attributes are the keys of a design in JSON, which docs/file-formats.md explains."""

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
    """True if the scheme has no codec, so that these figures are only its claims."""
    request: Mapping[str, Any] = field(repr=False)

    @property
    def rate(self) -> float:
        return self.k / max(self.n)

    @property
    def packet_bytes(self) -> int:
        return max(self.hop_bytes)

    @property
    def effective_rate(self) -> float:
        return self.payload_bytes / self.packet_bytes

    def codec(self) -> Chain:
        """Fresh nodes. Each can be used alone, in a process of its own."""
        scheme, code, layout = parts(self)
        if not overrides(scheme, "codec"):
            raise PluginError(
                f"{self.scheme} is unverified: it has no codec yet. Add `codec` to its plugin."
            )
        return guarded(scheme.codec(code, layout), layout, self.T)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        figures = asdict(self)
        del figures["request"]
        derived = ("rate", "packet_bytes", "effective_rate")
        return plain(figures | {name: getattr(self, name) for name in derived})

    def save(self, path: FilePath) -> None:
        """Write the design file, all or nothing."""
        write_atomically(path, json_text(document(self)))


def parts(design: Design) -> tuple[Scheme, Code, Layout]:
    """The design in the plugin contract's terms."""
    sizes = Sizes(design.k, design.n, design.header_bits, design.min_field_size)
    layout = Layout(
        sizes,
        design.field_size,
        design.symbol_elements,
        design.payload_bytes,
        design.hop_bytes,
        design.overhead,
    )
    return registry.find(design.scheme), Code(design.T, design.N, design.params), layout


def document(design: Design) -> dict[str, Any]:
    """The content of the design file."""
    scheme, code, layout = parts(design)
    try:
        extra = plain({"request": design.request, "code": construction(scheme, code, layout)})
    except Exception as error:
        raise PluginError(f"plugin '{scheme.name}' failed: {registry.described(error)}.") from error
    return {"format_version": FORMAT_VERSION} | design.to_dict() | extra


def build(
    scheme: Scheme, code: Code, layout: Layout, loss: Loss | None, problem: Problem
) -> Design:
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
    )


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
