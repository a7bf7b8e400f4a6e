"""Small designs that between them have every scheme, every kind of hop and the corner cases."""

import json
from functools import cache

import designer
from designer.output.export import exported
from designer.scheme import Chain, Scheme, Sizes

# scheme, T, N, parameters, request options
SAMPLES = {
    "forward": ("forward", 5, (1, 1, 1), {}, {"field": 256, "payload": 5}),
    "forward-binary": ("forward", 3, (1, 0), {}, {"field": 2, "payload": 2}),
    "forward-one-hop": ("forward", 4, (2,), {}, {"field": 65536, "payload": 7, "overhead": 40}),
    "forward-T0": ("forward", 0, (0, 0), {}, {"payload": 1}),
    "message-wise": ("message-wise", 9, (2, 1, 2), {"split": (3, 2, 3)}, {"field": 16}),
    "message-wise-N0": ("message-wise", 3, (0, 0), {"split": (1, 0)}, {"field": 4}),
    "staggered": ("staggered", 9, (1, 1), {"relay": "forward", "k": 2, "period": 3, "run": 1}, {}),
    "staggered-decode": (
        "staggered",
        11,
        (2, 2),
        {"relay": "decode", "k": 2, "run": 2, "period": (4, 3), "split": (6, 4)},
        {"field": 8},
    ),
    "symbol-wise": ("symbol-wise", 7, (2, 3), {}, {"field": 32}),
    "symbol-wise-N0": ("symbol-wise", 2, (0, 0), {}, {"field": 2}),
    "symbol-wise-T0": ("symbol-wise", 0, (0, 0), {}, {"field": 512}),
    "state-dependent": ("state-dependent", 8, (1, 3, 2), {}, {"field": 16}),
    "state-dependent-gap": ("state-dependent", 6, (2, 0, 1, 2), {}, {"field": 4096}),
    "adaptive": ("adaptive", 5, (2, 2), {}, {"field": 256, "payload": 12}),
    "adaptive-N0": ("adaptive", 3, (0, 1), {}, {"field": 2}),
    "subset": ("subset", 6, (2, 3), {"j": 1}, {"field": 8}),
    "subset-N2-0": ("subset", 5, (3, 0), {"j": 0}, {"field": 65536}),
    "ladder": ("ladder", 8, (3, 3), {"j": 0, "k": 11}, {"field": 16, "payload": 5}),
    "ladder-padded": ("ladder", 8, (2, 3), {"j": 1, "k": 5}, {"field": 128}),
}


@cache
def sample(name):
    scheme, T, N, params, options = SAMPLES[name]
    request = designer.Request(T=T, N=N, hops=len(N), **{"payload": 3} | options)
    return designer.evaluate(scheme, request, params, loss=False)


@cache
def text_of(name, form):
    return exported(sample(name), form, with_vectors=True)


def file_of(name):
    return json.loads(text_of(name, "json"))


class Claims(Scheme):
    """A plugin with neither a codec nor a wire format: no protection, and no delay."""

    name = "claims"

    def sizes(self, code):
        return Sizes(1, (1,) * len(code.N), (0,) * len(code.N), 2)

    def lost(self, code, erased):
        return erased.any(axis=0)[: max(0, erased.shape[1] - code.T)]


class Bare(Claims):
    """The same with a codec, for T = 0."""

    name = "bare"

    def codec(self, code, layout):
        return Chain(self, [self] * (len(code.N) - 1), self)

    def send(self, data):
        return data

    forward = receive = send


def plugin_design(scheme):
    designer.register(scheme)
    return designer.evaluate(scheme.name, designer.Request(T=0, N=(0, 0), payload=2), loss=False)
