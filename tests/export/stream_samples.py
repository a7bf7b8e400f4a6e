"""Small designs that need version 2 of the design file."""

import json
from functools import cache

import designer
from designer.output.export import exported

LOSSY = {"loss": "10%", "payload": 4}
STREAM = {"loss": "5%", "payload": 8, "pps": "100"}

# scheme or tool, parameters, request options
STREAM_SAMPLES = {
    "recode": ("recode", {"k": 2, "n": 3, "window": 4}, LOSSY | {"T": 5, "hops": 2}),
    "burst": ("burst", {"B": 3}, LOSSY | {"T": 5, "N": 1, "hops": 1}),
    "block": ("block", {"k": 3, "m": 2, "depth": 2, "relay": "forward"}, STREAM | {"T": 6}),
    "block-decode": (
        "block",
        {"k": 2, "m": 1, "depth": 1, "relay": "decode", "relay_k": 3, "relay_m": 2},
        LOSSY | {"T": 4, "hops": 2},
    ),
    "sliding": (
        "sliding",
        {"k": 3, "m": 1, "window": 5, "relay": "recode"},
        LOSSY | {"T": 6, "hops": 2},
    ),
    "grid": ("grid", {"cols": 3, "rows": 2}, LOSSY | {"T": 11, "hops": 1}),
    "forward-framed": ("forward", {}, STREAM | {"T": 3, "N": 1}),
    "udpspeeder": ("udpspeeder", None, STREAM | {"setting": "-f 3:2 --mode 1 --timeout 30"}),
    "srt": ("srt", None, STREAM | {"setting": "fec,cols:3,rows:2,layout:staircase,arq:never"}),
    "sunshine": (
        "sunshine",
        None,
        {"loss": "5%", "payload": 8, "bitrate": "12.8k", "fps": "50", "setting": "50"},
    ),
    "red": ("red", None, STREAM | {"T": 3, "max_loss": 1e-3}),
}


@cache
def stream_sample(name):
    scheme, params, options = STREAM_SAMPLES[name]
    return designer.evaluate(scheme, designer.Request(**options), params)


@cache
def stream_text(name, form):
    return exported(stream_sample(name), form, with_vectors=True)


def stream_file(name):
    return json.loads(stream_text(name, "json"))
