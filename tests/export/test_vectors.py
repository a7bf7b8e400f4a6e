import pytest

import designer
from designer.output.export import exported
from export.samples import SAMPLES, Bare, Claims, file_of, plugin_design, sample


def fullest_window(erased, T):
    return max((sum(t <= slot <= t + T for slot in erased) for t in erased), default=0)


@pytest.mark.parametrize("name", SAMPLES)
def test_run_fills_the_guarantee_passes_it_and_heals(name):
    T, N, vectors = (file_of(name)[key] for key in ("T", "N", "vectors"))
    end, erased = vectors["guaranteed_slots"], vectors["erased"]
    assert [fullest_window([slot for slot in row if slot < end], T) for row in erased] == N
    assert fullest_window(erased[0], T) > N[0]
    due, outputs = [""] * T + vectors["payloads"], vectors["outputs"]
    assert outputs[:end] == due[:end]
    assert "" in outputs[end:]
    assert all(output in ("", payload) for output, payload in zip(outputs, due, strict=False))
    assert outputs[-1] == vectors["payloads"][-1 - T]


def test_vectors_of_a_design_without_a_codec_are_refused():
    with pytest.raises(designer.PluginError, match="claims is unverified: it has no codec"):
        exported(plugin_design(Claims), "json", with_vectors=True)


def test_codec_that_raises_is_named():
    class Broken(Bare):
        def forward(self, data):
            raise KeyError("slot")

    with pytest.raises(designer.PluginError, match="the codec of 'bare' failed: KeyError"):
        exported(plugin_design(Broken), "c", with_vectors=True)


def test_vectors_too_large_to_load_again_are_refused():
    request = designer.Request(T=11, N=(1, 1), max_bytes=2**20)
    with pytest.raises(designer.InputError, match=r"would take \d+ MiB.*Drop --vectors"):
        exported(designer.evaluate("forward", request, loss=False), "json", with_vectors=True)


def test_overhead_is_not_in_the_packets():
    design, vectors = sample("forward-one-hop"), file_of("forward-one-hop")["vectors"]
    assert {len(packet) // 2 + 40 for packet in vectors["packets"][0]} == {design.packet_bytes}
