"""The shape of a design file, from which its JSON Schema is made."""

from types import NoneType
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, model_validator

from designer.design.versions import MOST_SLOTS_IN_VERSION_1
from designer.support import limits

NULLS_LEFT_OUT = "nulls left out"
"""The validation context for TOML, which has no null."""

_MAX_MATRICES = 2 * (limits.MAX_T + 1)
WINDOWS_OF_VECTORS = 16
_MAX_VECTOR_SLOTS = WINDOWS_OF_VECTORS * (limits.MAX_PACKET_T + 1)
MAX_SCHEDULE_SLOTS = 2**17
MAX_VECTOR_PACKETS = 2**19
_MAX_PACKETS_IN_A_ROW = 2**31
KEYS_OF_VERSION_2 = (
    *("repair", "mean_bytes", "framing", "extra", "wire_bitrate"),
    *("frame_loss", "block_loss", "setting"),
)
"""A file of version 2 or 3 has them all. In one of version 1 they are optional."""

Item = TypeVar("Item")
# Only the first error is shown, so a million bad items must not make a million of them.
List = Annotated[list[Item], Field(fail_fast=True)]
ByHop = Annotated[list[Item], Field(min_length=1, max_length=limits.MAX_HOPS)]
BySlot = Annotated[list[Item], Field(max_length=_MAX_VECTOR_SLOTS)]
ByPacket = Annotated[list[Item], Field(max_length=MAX_VECTOR_PACKETS)]

Whole = Annotated[int, Field(gt=-(2**63), lt=2**63)]  # what TOML and C can hold
Hex = Annotated[str, Field(pattern="^[0-9a-f]*$")]
Share = Annotated[float, Field(ge=0, le=1)]
Slots = Annotated[int, Field(ge=0, le=limits.MAX_PACKET_T)]
Packets = Annotated[int, Field(ge=0, le=_MAX_PACKETS_IN_A_ROW)]
Positive = Annotated[int, Field(ge=1, lt=2**63)]
Amount = Annotated[float, Field(ge=0)]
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
        # The optional keys came in with `repair`, which is never null. Older files lack them all.
        nullable = [
            name
            for name, field in cls.model_fields.items()
            if NoneType in get_args(field.annotation) and (field.is_required() or "repair" in data)
        ]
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
    survive_burst: ByHop[Packets] | None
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
    bitrate: str | None = None
    pps: str | None = None
    fps: str | None = None
    max_frame_loss: Share | None = None
    max_extra: Amount | None = None
    repair: Literal["inside", "packets", "resend", "any"] = "inside"
    tool: List[str] | None = None
    setting: str | None = None
    rtt: ByHop[str] | None = None
    return_loss: ByHop[Share] | None = None
    link_rate: str | None = None
    jitter: ByHop[str] | None = None
    pacing: Literal["even", "frames"] | None = None
    trace_sha256: ByHop[Hex | None] | None = None
    """For each hop, a digest of its trace's losses; null where it has no trace."""
    assumptions: List[str]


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


class HopSchedule(_Part):
    """When one hop carries its packets, for a code with repair packets."""

    counts: Annotated[
        list[Packets], Field(min_length=1, max_length=MAX_SCHEDULE_SLOTS, fail_fast=True)
    ]
    """The packets in each slot of one period, from slot 0 on."""
    own_header_bits: Bits
    """The header of a message's own packet. That of a repair packet has header_bits."""
    lengths: Annotated[list[Bytes], Field(min_length=1, max_length=2)]
    """The bytes that a packet may have, without the overhead; shortest first."""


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
    linear: bool = False
    """Whether the numbers of `hops` are a linear description, which settles every packet."""
    schedules: ByHop[HopSchedule] | None = None
    """Only with repair packets."""
    resend: ByHop[dict[str, Whole]] | None = None
    """Only with resending: each hop's rules."""


class Vectors(_Part):
    """One run of the real codec from slot 0. Bytes are in hex; an empty string stands for none."""

    guaranteed_slots: Annotated[int, Field(ge=0, le=_MAX_VECTOR_SLOTS)]
    """Before this slot the erasures keep within the guarantee."""
    payloads: BySlot[Hex]
    erased: ByHop[ByPacket[int]]
    """For each hop, the places in its `packets` that it erases."""
    packets: ByHop[ByPacket[Hex]]
    """For each hop, its packets in the order of sending, whether or not the hop then erased it."""
    outputs: BySlot[Hex]
    """For each slot, what the destination gave: the payload of T slots before, or none."""


class DesignFile(_Part):
    """A streaming erasure code for a relayed path."""

    format_version: Literal[1, 2, 3]
    """The oldest that can express the design."""
    scheme: str
    T: Slots
    """Message t is due in slot t + T."""
    N: ByHop[Slots]
    """Nothing is lost while hop h erases at most N[h] of any T + 1 packets."""
    params: dict[str, int | str | Annotated[list[int], Field(max_length=limits.MAX_T + 1)]]
    k: Positive
    n: ByHop[Positive]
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
    longest_burst: ByHop[Packets]
    loss: LossFigure | None
    published: PaperFigures | None
    rate_bounds: RateBounds
    unverified: bool
    repair: Literal["inside", "packets", "resend"] = "inside"
    """Parity inside each message's packet or in packets of its own, or sending again."""
    mean_bytes: Amount | None = None
    """Bytes on the busiest hop for each message; null if that is packet_bytes."""
    framing: Bits = 0
    """The part of the overhead that is the header of `designer run`."""
    extra: Annotated[float, Field(gt=-1)] = 0
    """Extra bandwidth on the busiest hop, as a share of the same messages with no code."""
    wire_bitrate: Amount | None = None
    """Bits a second on the busiest hop; null if the request has no packet rate."""
    frame_loss: LossFigure | None = None
    block_loss: LossFigure | None = None
    setting: str | None = None
    """For a tool, the text that makes the program run this code."""
    peak_bitrate: Amount | None = None
    """With resending, the bits a second that the busiest hop needs after a loss."""
    feedback_bitrate: Amount | None = None
    """With resending, the bits a second on the busiest way back."""
    request: ResolvedRequest
    code: Construction
    vectors: Vectors | None = None

    @property
    def has_stream_keys(self) -> bool:
        """False for a file from before `KEYS_OF_VERSION_2`."""
        return "repair" in self.model_fields_set


def json_schema() -> dict[str, Any]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    by_version = {
        "if": {"properties": {"format_version": {"minimum": 2}}},
        "then": {"required": list(KEYS_OF_VERSION_2)},
        "else": {"properties": {"T": {"maximum": MOST_SLOTS_IN_VERSION_1}}},
    }
    return dialect | DesignFile.model_json_schema() | by_version
