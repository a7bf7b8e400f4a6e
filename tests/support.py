"""Helpers that several test files share."""

import itertools

import numpy as np

import designer
from designer.design.record import build
from designer.packets.sizing import lay_out
from designer.plugins import registry
from designer.problem.resolved import resolve
from designer.scheme import Code, Tuned, element_bits
from designer.scheme.properties import erasure_model
from designer.scheme.space import Space, with_value

BUILT_IN = sorted(
    name
    for name, scheme in registry.schemes().items()
    if type(scheme).__module__.startswith("designer_schemes.")
)
WITH_GUARANTEE = [name for name in BUILT_IN if registry.find(name).has_guarantee]


def sizes_only(scheme, T, N, params=None, **options):
    return designer.evaluate(scheme, designer.Request(T=T, N=N, **options), params, loss=False)


def loss_of(scheme, T, N, params=None, **options):
    return designer.evaluate(scheme, designer.Request(T=T, N=N, **options), params).loss


def model_of(scheme, T, N, **params):
    return erasure_model(registry.find(scheme), Code(T, tuple(N), params))


def tuned(scheme, code, rng):
    """With a random value for a parameter that the search would choose by arithmetic."""
    last = scheme.parameters[-1] if scheme.parameters else None
    return with_value(code, last.name, rng.randint(1, 60)) if isinstance(last, Tuned) else code


def random_code(scheme, T, rng):
    while True:
        hops = rng.choice([count for count in (1, 2, 3, 4) if count in scheme.hops])
        cuts = sorted(rng.randint(0, T) for _ in range(hops))
        N = tuple(b - a for a, b in itertools.pairwise([0, *cuts]))
        code = Space(scheme, T, N, True, True).draw(lambda _, values: rng.choice(values))
        if code and scheme.sizes(code := tuned(scheme, code, rng)).k <= 400:
            return code


def small_design(scheme, code, rng):
    """A design with a few bytes a message, in a random field, so that symbols straddle bytes."""
    sizes = scheme.sizes(code)
    field = rng.choice([q for q in (2, 8, 16, 32, 256, 1024, 65536) if q >= sizes.min_field_size])
    elements = -(-8 // (sizes.k * element_bits(field))) + rng.randint(0, 2)
    problem = resolve(designer.Request(T=code.T, N=code.N))
    return build(scheme, code, lay_out(sizes, field, elements, 0), None, problem)


def pattern(slots, *erased_by_hop):
    erased = np.zeros((len(erased_by_hop), slots), bool)
    for row, places in zip(erased, erased_by_hop, strict=True):
        row[list(places)] = True
    return erased


def write_trace(path, erased):
    path.write_text("".join(f"{int(flag)}\n" for flag in erased))
    return str(path)
