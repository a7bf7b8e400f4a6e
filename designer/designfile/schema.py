"""The shape of a design file, from which its JSON Schema is made."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from designer import limits

Share = Annotated[float, Field(ge=0, le=1)]
Slots = Annotated[int, Field(ge=0, le=limits.MAX_T)]
Count = Annotated[int, Field(ge=1, le=8 * limits.MAX_PACKET_BYTES)]
Bits = Annotated[int, Field(ge=0, le=8 * limits.MAX_PACKET_BYTES)]
Bytes = Annotated[int, Field(ge=1, le=limits.MAX_PACKET_BYTES)]
FieldSize = Annotated[int, Field(ge=2, le=2**limits.MAX_FIELD_BITS)]
BY_HOP = Field(min_length=1, max_length=limits.MAX_HOPS)


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, use_attribute_docstrings=True)


class LossFigure(_Part):
    """The share of messages lost, with its 95% interval."""

    value: Share
    low: Share
    high: Share
    method: Literal["exact", "simulated", "replayed"]


class PaperFigures(_Part):
    """The design by its paper's own accounting."""

    k: int
    n: list[int]
    rate: Share
    header_bits: int
    rate_with_header: Share
    packet_bytes: int
    loss_bound: float | None
    loss_gap: float | None


class RateBounds(_Part):
    """Upper bounds on the rate of any code with this guarantee."""

    any_relay: Share
    non_adaptive: Share
    binding: Literal["any_relay", "non_adaptive"]
    gap: float


class ResolvedRequest(_Part):
    """The request that led to the design, with every default filled in."""

    T: Slots
    latency: str | None
    interval: str | None
    propagation: str | None
    hops: int
    channel: Annotated[list[str], BY_HOP]
    loss: Annotated[list[Share], BY_HOP]
    N: list[Slots] | None
    survive_burst: list[Slots] | None
    max_bytes: Bytes
    payload: Bytes | None
    overhead: Bits
    max_loss: Share | None
    min_rate: Share | None
    max_field: FieldSize | None
    field: FieldSize | None
    scheme: list[str] | None
    objective: str
    seed: int
    assumptions: list[str]


class GaloisField(_Part):
    """GF(2^bits). Bit i of an element, or of the polynomial, is the coefficient of x^i."""

    size: FieldSize
    bits: int
    polynomial: int


class Matrix(_Part):
    """An (n, k) MDS code."""

    n: Count
    k: Count
    generator: list[list[int]] | None
    """k rows of n elements; null if too large to list, when matrix_rule defines it."""


class Hop(_Part):
    """What the packets of one hop hold."""

    kind: str
    symbols: Count
    header_bits: Bits
    bytes: Bytes
    body: str
    header: str
    matrices: list[int]
    """Places in code.matrices."""
    numbers: dict[str, int | list[int]]


class Construction(_Part):
    """All that another implementation needs."""

    T: Slots
    N: Annotated[list[Slots], BY_HOP]
    field: GaloisField
    packing: str
    matrix_rule: str
    matrices: list[Matrix]
    hops: list[Hop]


class DesignFile(_Part):
    """A streaming erasure code for a relayed path."""

    format_version: Literal[1]
    scheme: str
    T: Slots
    """Message t is due in slot t + T."""
    N: Annotated[list[Slots], BY_HOP]
    """Nothing is lost while hop h erases at most N[h] of any T + 1 packets."""
    params: dict[str, int | str | list[int]]
    k: Count
    n: Annotated[list[Count], BY_HOP]
    rate: Share
    header_bits: Annotated[list[Bits], BY_HOP]
    min_field_size: FieldSize
    field_size: FieldSize
    symbol_elements: Count
    min_packet_bytes: Bytes
    payload_bytes: Bytes
    overhead: Bits
    hop_bytes: Annotated[list[Bytes], BY_HOP]
    packet_bytes: Bytes
    effective_rate: Share
    longest_burst: Annotated[list[Slots], BY_HOP]
    loss: LossFigure | None
    published: PaperFigures | None
    rate_bounds: RateBounds
    unverified: bool
    request: ResolvedRequest
    code: Construction


def json_schema() -> dict[str, Any]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | DesignFile.model_json_schema()
