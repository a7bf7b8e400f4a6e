"""The hops of a design's own request, found again from wherever the design is kept."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from designer.channels.models import Channel, Trace
from designer.channels.specs import parse_channel, trace_paths
from designer.problem.lateness import with_late_as_lost
from designer.problem.path import (
    CHANNEL_OPTIONS,
    for_path,
    read_channels,
    shifted_apart,
    trace_digest,
)
from designer.problem.timing import traffic_of
from designer.support.errors import InputError
from designer.support.files import FilePath

_FIX = "Put the design's trace beside it, or give --trace or --loss."


def channels_like(
    resolved: Mapping[str, Any], given: Mapping[str, Any], design_path: FilePath | None = None
) -> tuple[Channel, ...]:
    """The hops of a design's `resolved` request, unless the `given` options name others.

    A trace is looked for around `design_path`, the design's file, and is taken only if its content
    is what the design was made for.
    """
    hops = len(resolved["channel"])
    chosen = {name: values for name in CHANNEL_OPTIONS if (values := for_path(given, name, hops))}
    if chosen:
        options = {"loss": tuple(resolved["loss"])} | chosen
        return shifted_apart(read_channels(options, hops, traffic_of(resolved).interval))
    digests = resolved.get("trace_sha256") or [None] * hops
    wanted = list(zip(resolved["channel"], resolved["loss"], digests, strict=False))
    found = {hop: _channel(*hop, design_path) for hop in dict.fromkeys(wanted)}
    return shifted_apart(with_late_as_lost(resolved, [found[hop] for hop in wanted]))


def _channel(spec: str, loss: float, digest: str | None, design_path: FilePath | None) -> Channel:
    kind, _, name = spec.partition(":")
    if kind.strip().lower() != "trace":
        try:
            return parse_channel(spec)
        except InputError as error:
            raise InputError(f"{error} The design names that hop; or give --loss.") from None
    if "-" in trace_paths(name):
        raise InputError("the design's trace came from standard input. Give it with --trace.")
    refusals = []
    for place in dict.fromkeys(_places(name, design_path)):
        try:
            trace = parse_channel(f"trace:{place}")
        except InputError as error:
            refusals.append(str(error))
            continue
        assert isinstance(trace, Trace)
        # A design without a digest still has the trace's loss, to the last digit.
        if trace_digest(trace) == digest if digest else trace.loss == loss:
            return replace(trace, name=name)
        refusals.append(f"{place} is not the trace that the design was made for.")
    missing = f"the design's trace {name} is neither beside it nor in this folder."
    raise InputError(f"{next(iter(refusals), missing)} {_FIX}")


def _places(name: str, design_path: FilePath | None) -> Iterator[str]:
    """The name is as it was typed: from the design's folder, one above that, or anywhere."""
    folders = [] if design_path is None else list(Path(design_path).resolve().parents)
    for path in trace_paths(name):
        choice = name[len(path) :]
        beside = [folder / Path(path).name for folder in folders[:1]]
        for file in (*(folder / path for folder in folders), *beside, Path(path)):
            if os.path.isfile(file):
                yield f"{file}{choice}"
