"""Names that users' programs may rely on. Add to these lists; never take from them."""

import importlib
import re
from pathlib import Path

import pytest

import designer
from support import BUILT_IN

PROMISED = {
    "designer": """Design DesignerError DesignerWarning InputError Loss NoDesignError PluginError
        Request Result evaluate load load_plugin recommend register schemes
        tools""",
    "designer.region": "Mix MixChain Region region",
    "designer.scheme": """Budget Chain Code Destination DiagonalRule DiagonalScheme Elements Hints
        HopFormat Ints Layout Links Mask Parameter PerHop Published Relay RuleScheme Scheme Sizes
        Source Tuned WindowRule element_bits min_field_size
        CodeSeries Goal InputError PacketChain PacketScheme PacketSizes Schedule Tool Traffic
        EncodeHop ForwardHop LinearCode Own RecodeHop ReedSolomon Terms Window
        Floats LinearPacketScheme LinearScheme count_work ResendHop ResendScheme TwoWayPath
        Markov either SettingReading""",
    "designer.coding": """DiagonalDecoder DiagonalEncoder DiagonalSource Field Packing Tables clear
        coefficients compiled copy diagonal_chain galois_field generator_matrix multiply_add rebuild
        ring_slots subroutine weigh BlockCode ForwardingRelay lagrange_weights""",
    "designer_schemes.block": "Block",
    "designer_schemes.grid": "Grid Limits MatrixScheme",
}


@pytest.mark.parametrize("name", PROMISED)
def test_the_public_names_are_exactly_these(name):
    module = importlib.import_module(name)
    assert sorted(module.__all__) == sorted(PROMISED[name].split())
    assert all(hasattr(module, public) for public in module.__all__)


def test_the_core_names_no_scheme():
    # These are also plain words of the field, so only a comparison with one counts.
    plain = ("forward", "adaptive", "burst", "block", "grid", "recode", "sliding", "resend")
    words = "|".join(name for name in BUILT_IN if name not in plain)
    compared = rf'(name (==|!=|in)) \(?"({"|".join(plain)})"|(==|!=|in) \(?"(forward|adaptive)"'
    naming = re.compile(rf"\b({words})\b|designer_schemes|{compared}")
    sources = Path(designer.__file__).parent.rglob("*.py")
    code = {path.name: re.sub(r">>> .*", "", path.read_text()) for path in sources}
    assert [name for name, text in code.items() if naming.search(text)] == []


def test_built_in_schemes_import_only_the_public_toolkit():
    import designer_schemes

    text = "".join(p.read_text() for p in Path(designer_schemes.__file__).parent.rglob("*.py"))
    assert set(re.findall(r"(?:from|import) (designer\b[.\w]*)", text)) == {
        "designer.scheme",
        "designer.coding",
    }
