"""The shape of a design file, from which its JSON Schema is made."""

from types import NoneType
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, model_validator

from designer.support import limits

NULLS_LEFT_OUT = "nulls left out"
"""The validation context for TOML, which has no null."""

_MAX_MATRICES = 2 * (limits.MAX_T + 1)
_MAX_VECTOR_SLOTS = 16 * (limits.MAX_T + 1)

Item = TypeVar("Item")
# Only the first error is shown, so a million bad items must not make a million of them.
List = Annotated[list[Item], Field(fail_fast=True)]
ByHop = Annotated[list[Item], Field(min_length=1, max_length=limits.MAX_HOPS)]
BySlot = Annotated[list[Item], Field(max_length=_MAX_VECTOR_SLOTS)]

Whole = Annotated[int, Field(gt=-(2**63), lt=2**63)]  # what TOML and C can hold
Hex = Annotated[str, Field(pattern="^[0-9a-f]*$")]
Share = Annotated[float, Field(ge=0, le=1)]
Slots = Annotated[int, Field(ge=0, le=limits.MAX_PACKET_T)]
Count = Annotated[int, Field(ge=1, le=8 * limits.MAX_PACKET_BYTES)]
Bits = Annotated[int, Field(ge=0, le=8 * limits.MAX_PACKET_BYTES)]
Bytes = Annotated[int, Field(ge=1, le=limits.MAX_PACKET_BYTES)]
FieldSize = Annotated[int, Field(ge=2, le=2**limits.MAX_FIELD_BITS)]


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _restore_nulls(cls, data: Any, info: ValidationInfo) -> Any:
        if info.context != NULLS_LEFT_OUT or not isinstance(data, dict):
            return data
        fields = cls.model_fields
        nullable = [name for name in fields if NoneType in get_args(fields[name].annotation)]
        return dict.fromkeys(nullable) | data


class LossFigure(_Part):
    """The share of messages lost, with its 95% interval."""

    value: Share
    low: Share
    high: Share
    method: Literal["exact", "simulated", "replayed"]


class PaperFigures(_Part):
    """The design by its paper's own accounting."""

    k: Whole
    n: ByHop[Whole]
    rate: Share
    header_bits: Whole
    rate_with_header: Share
    packet_bytes: Whole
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
    hops: Annotated[int, Field(ge=1, le=limits.MAX_HOPS)]
    channel: ByHop[str]
    loss: ByHop[Share]
    N: ByHop[Slots] | None
    survive_burst: ByHop[Slots] | None
    max_bytes: Bytes
    payload: Bytes | None
    overhead: Bits
    max_loss: Share | None
    min_rate: Share | None
    max_field: FieldSize | None
    field: FieldSize | None
    scheme: List[str] | None
    objective: str
    seed: Annotated[int, Field(ge=0, le=limits.MAX_SEED)]
    assumptions: List[str]
    bitrate: str | None = None
    pps: str | None = None
    fps: str | None = None
    max_frame_loss: Share | None = None
    max_extra: float | None = None
    repair: Literal["inside", "packets", "any"] = "inside"
    tool: List[str] | None = None
    setting: str | None = None


class GaloisField(_Part):
    """GF(2^bits). Bit i of an element, or of the polynomial, is the coefficient of x^i."""

    size: FieldSize
    bits: int
    polynomial: int


class Matrix(_Part):
    """An (n, k) MDS code."""

    n: Count
    k: Count
    generator: List[List[int]] | None
    """k rows of n elements; null if too large to list, when matrix_rule defines it."""


class Hop(_Part):
    """What the packets of one hop hold."""

    kind: str
    symbols: Count
    header_bits: Bits
    bytes: Bytes
    body: str
    header: str
    matrices: List[int]
    """Places in code.matrices."""
    numbers: dict[str, Whole | List[Whole]]


class Construction(_Part):
    """All that another implementation needs."""

    T: Slots
    N: ByHop[Slots]
    field: GaloisField
    packing: str
    matrix_rule: str
    matrices: Annotated[list[Matrix], Field(max_length=_MAX_MATRICES)]
    hops: Annotated[list[Hop], Field(max_length=limits.MAX_HOPS)]
    """Empty if the scheme's plugin does not describe its packets."""


class Vectors(_Part):
    """One run of the real codec from slot 0. Bytes are in hex; an empty string stands for none."""

    guaranteed_slots: Annotated[int, Field(ge=0, le=_MAX_VECTOR_SLOTS)]
    """Before this slot the erasures keep within the guarantee."""
    payloads: BySlot[Hex]
    erased: ByHop[BySlot[int]]
    """For each hop, the slots that it erases."""
    packets: ByHop[BySlot[Hex]]
    """For each hop and slot, what was sent, whether or not the hop then erased it."""
    outputs: BySlot[Hex]
    """For each slot, what the destination gave: the payload of T slots before, or none."""


class DesignFile(_Part):
    """A streaming erasure code for a relayed path."""

    format_version: Literal[1]
    scheme: str
    T: Slots
    """Message t is due in slot t + T."""
    N: ByHop[Slots]
    """Nothing is lost while hop h erases at most N[h] of any T + 1 packets."""
    params: dict[str, int | str | Annotated[list[int], Field(max_length=limits.MAX_T + 1)]]
    k: Count
    n: ByHop[Count]
    rate: Share
    header_bits: ByHop[Bits]
    min_field_size: FieldSize
    field_size: FieldSize
    symbol_elements: Count
    min_packet_bytes: Bytes
    payload_bytes: Bytes
    overhead: Bits
    hop_bytes: ByHop[Bytes]
    packet_bytes: Bytes
    effective_rate: Share
    longest_burst: ByHop[Slots]
    loss: LossFigure | None
    published: PaperFigures | None
    rate_bounds: RateBounds
    unverified: bool
    repair: Literal["inside", "packets"] = "inside"
    mean_bytes: float | None = None
    framing: Bits = 0
    extra: float | None = None
    wire_bitrate: float | None = None
    frame_loss: LossFigure | None = None
    block_loss: LossFigure | None = None
    setting: str | None = None
    request: ResolvedRequest
    code: Construction
    vectors: Vectors | None = None


def json_schema() -> dict[str, Any]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | DesignFile.model_json_schema()
