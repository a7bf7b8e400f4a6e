"""The result columns. Each name is the path to that value in a design's JSON, or in a point's."""

from collections.abc import Mapping
from typing import Any

from designer.study.options import PARAMS, valid_keys

RATE = "design.effective_rate"
LOSS = "design.loss.value"
RESULTS = (
    *("design.scheme", "design.T", "design.N", "design.params", "design.k", "design.n"),
    *("design.rate", "design.header_bits", "design.min_field_size", "design.field_size"),
    *("design.min_packet_bytes", "design.payload_bytes", "design.packet_bytes", RATE),
    *("design.longest_burst", "design.unverified"),
    *(LOSS, "design.loss.low", "design.loss.high", "design.loss.method"),
    *("design.published.rate", "design.published.rate_with_header"),
    *("design.published.packet_bytes", "design.published.loss_bound"),
    *("floor", "search.trials", "search.optimal", "search.stopped"),
    *("region.bounds.R1", "region.bounds.R2", "region.bounds.sum", "region.mix.rates"),
    *("design.repair", "design.extra", "design.wire_bitrate", "design.frame_loss.value"),
    *("design.setting", "rate_ceiling", "design.peak_bitrate", "design.feedback_bitrate"),
)
_TITLES = {
    RATE: "effective rate",
    LOSS: "residual loss",
    "design.extra": "extra bandwidth",
    "design.frame_loss.value": "frame loss",
    "loss": "loss on each hop",
    "design.published.loss_bound": "paper's bound",
}


def result_columns() -> list[str]:
    """With one for each parameter of a known scheme."""
    return [*RESULTS, *(f"design.{key}" for key in valid_keys() if key.startswith(PARAMS))]


def lookup(document: Mapping[str, Any], column: str) -> Any:
    value: Any = document
    for key in column.split("."):
        value = value.get(key) if isinstance(value, Mapping) else None
    return value


def title(column: str) -> str:
    return _TITLES.get(column) or column.removeprefix("design.").replace(".", " ").replace("_", " ")
