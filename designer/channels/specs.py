"""Channels from the text of `--channel`, and in words."""

import os
from dataclasses import replace

from designer.channels.models import Channel, GilbertElliott, Iid, Trace
from designer.support import units
from designer.support.errors import InputError, quoted
from designer.support.inputs import note_input, note_standard_input

_FORMS = "Write iid:5%, ge:p,r[,1-h[,1-k]] or trace:FILE."


def parse_channel(spec: str) -> Channel:
    """
    >>> parse_channel("ge:1%,50%")
    GilbertElliott(p=0.01, r=0.5, loss_bad=1.0, loss_good=0.0)
    """
    kind, _, rest = spec.partition(":")
    kind = kind.strip().lower()
    if kind == "trace" and rest:
        from designer.channels.traces import read_trace

        note_trace(rest)
        return read_trace(rest)
    if rest.count(",") + 1 not in {"iid": (1,), "ge": (2, 3, 4), "ge-slots": (2, 3, 4)}.get(
        kind, ()
    ):
        raise InputError(f"--channel {quoted(spec)} is not a channel. {_FORMS}")
    values = units.listed(rest, lambda item: units.share(item, "--channel"))
    if kind == "iid":
        return Iid(*values)
    if values[0] + values[1] == 0:
        raise InputError(f"--channel {quoted(spec)} never changes state. Make p or r above 0.")
    p, r, loss_bad, loss_good = (*values, *(1.0, 0.0)[len(values) - 2 :])
    return GilbertElliott(p, r, loss_bad, loss_good, by_slot=kind == "ge-slots")


def names_outages(spec: str) -> bool:
    """`acts_by_slot` for a channel's own `spec`, without reading its trace."""
    return spec.startswith(("ge-slots:", "trace:"))


def note_trace(name: str) -> None:
    """Keep the command's outputs from replacing the trace FILE or FILE#CHOICE."""
    for path in trace_paths(name):
        if path == "-":
            note_standard_input()
        elif os.path.exists(path):
            note_input(path)


def trace_paths(name: str) -> list[str]:
    """The paths that a trace's name may mean, since a file's own name may hold a #."""
    parts = name.split("#")
    return ["#".join(parts[:count]) for count in range(len(parts), 0, -1)]


def bursty(loss: float, mean_burst: float) -> Channel:
    """The Gilbert channel with this loss and mean burst length."""
    if loss > mean_burst / (mean_burst + 1):
        fix = f"Give a --burst of {loss / (1 - loss):.4g} or more" if loss < 1 else "Drop --burst"
        raise InputError(f"a --loss of {loss:.4g} cannot come in bursts of {mean_burst:g}. {fix}.")
    return GilbertElliott.from_bursts(loss, mean_burst)


def outages(loss: float, mean_slots: float) -> Channel:
    """The Gilbert channel whose bursts last this many slots on average, however much is sent."""
    if loss == 1:
        raise InputError("a --loss of 1 cannot come in bursts. Drop --burst.")
    # Outages far shorter than a slot hit each slot independently, which gives this mean.
    channel = GilbertElliott.from_bursts(loss, max(mean_slots, 1 / (1 - loss)))
    return replace(channel, by_slot=True)


def in_words(channel: Channel) -> str:
    loss = f"{channel.loss * 100:.3g}%"
    if isinstance(channel, Trace):
        return f"{channel.name} ({loss} of {len(channel):,} packets lost)"
    if isinstance(channel, Iid):
        return f"{loss} i.i.d."
    if channel.r and (channel.loss_bad, channel.loss_good) == (1, 0):
        return f"{loss} in bursts of {1 / channel.r:.3g}" + (" slots" if channel.by_slot else "")
    return f"{loss} Gilbert-Elliott"
