from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from designer.packets.budget import Budget, Misfit
from designer.packets.sizing import Layout, Sizes, min_field_size


@st.composite
def codes(draw):
    k = draw(st.integers(1, 12))
    n = tuple(k + extra for extra in draw(st.lists(st.integers(0, 9), min_size=1, max_size=3)))
    header = tuple(draw(st.integers(0, 40)) for _ in n)
    return Sizes(k, n, header, draw(st.sampled_from([2, 7, 16, 17, 300])))


def every_layout(sizes, max_bytes, overhead):
    """(payload, packet, field) straight from the formulas, for each field and symbol size."""
    for bits in (1, 4, 8, 16):
        for s in range(1, 8 * max_bytes + 1):
            lengths = zip(sizes.n, sizes.header_bits, strict=True)
            packet = max(-(-(n * s * bits + h) // 8) for n, h in lengths) + overhead
            if 2**bits >= sizes.min_field_size and packet <= max_bytes and sizes.k * s * bits >= 8:
                yield sizes.k * s * bits // 8, packet, 2**bits


@pytest.mark.thorough
@given(codes(), st.integers(1, 120), st.integers(0, 30))
def test_the_best_effective_rate_is_found(sizes, max_bytes, overhead):
    fit = Budget(max_bytes, overhead=overhead).fit(sizes)
    options = list(every_layout(sizes, max_bytes, overhead))
    if not options:
        assert fit is Misfit.BYTES
        return
    best = max((Fraction(p, size), field == 256, p) for p, size, field in options)
    assert (Fraction(fit.payload_bytes, fit.packet_bytes), fit.field_size == 256) == best[:2]
    assert fit.payload_bytes == best[2]


@given(codes(), st.integers(1, 60), st.floats(0, 0.7))
def test_the_smallest_packet_that_has_the_rate_is_found(sizes, max_bytes, min_rate):
    fit = Budget(max_bytes, min_rate=min_rate, smallest=True).fit(sizes)
    enough = [size for p, size, _ in every_layout(sizes, max_bytes, 0) if p / size >= min_rate]
    assert (fit.packet_bytes if isinstance(fit, Layout) else None) == min(enough, default=None)


@pytest.mark.thorough
@given(codes(), st.integers(1, 20))
def test_a_given_payload_gets_the_smallest_packet_that_holds_it(sizes, payload):
    fit = Budget(300, payload=payload).fit(sizes)
    assert fit.payload_bytes == payload
    assert fit.packet_bytes == min(
        size for p, size, _ in every_layout(sizes, 300, 0) if p >= payload
    )


def test_a_field_that_is_too_small_is_named():
    assert Budget(1200, fields=(2, 16)).fit(Sizes(10, (17,), (0,), 17)) is Misfit.FIELD


@pytest.mark.parametrize(
    ("codes", "size"),
    [
        ([(6, 4)], 7),
        ([(12, 8)], 13),
        ([(9, 5), (8, 5)], 9),
        ([(24, 2)], 25),
        ([(12, 11), (6, 4)], 13),
        ([(30, 1), (30, 29), (4, 4)], 2),
    ],
)
def test_min_field_size_is_a_prime_power(codes, size):
    assert min_field_size(*codes) == size
