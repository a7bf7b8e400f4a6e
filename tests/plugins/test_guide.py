"""What the author of a plugin meets after following the guide."""

import re
from pathlib import Path

import pytest

import designer
from designer.plugins import registry
from designer.scheme import Scheme, Sizes, Tool
from designer.scheme.contract import overrides
from designer.scheme.output_hooks import OutputHooks
from designer.scheme.search_hooks import SearchHooks
from designer.scheme.tool import SettingReading
from designer.testing import assert_conforms
from designer.verify.conformance import check_scheme

DOCS = Path(__file__).parents[2] / "docs"
GUIDE = (DOCS / "plugins.md").read_text()
FILES = dict(re.findall(r"^cat > (\w+)\.py <<'END'\n(.*?)^END", GUIDE, re.MULTILINE | re.DOTALL))
XOR = FILES["tunnel"].replace("(Tool, ", "(").replace('"tunnel"', '"xor"')
RESENDS = """
from designer_schemes.resend import Resend

class Again(Resend):
    name = "again"
"""
EASY = {"T": 4, "hops": 1, "loss": "1%"}


@pytest.fixture
def load(tmp_path):
    def loaded(source):
        (file := tmp_path / "mine.py").write_text(source)
        designer.load_plugin(file)

    return loaded


@pytest.mark.thorough
def test_scheme_with_repair_packets_is_told_how_to_compete(cli, load):
    load(XOR)
    said = " ".join(cli("recommend --T 4 --hops 1 --loss 1%").out.split())
    assert "No entry for xor: it sends repair packets (--repair any lets it compete)." in said
    result = designer.recommend(designer.Request(**EASY, repair="any"), front=False)
    assert "xor" in [design.scheme for design in result.alternatives]


@pytest.mark.parametrize(
    ("source", "name", "options", "why"),
    [
        (FILES["tunnel"], "tunnel", {}, "it is a tool (--tool tunnel gives its best setting)"),
        (RESENDS, "again", {}, "it resends (--rtt lets it compete)"),
        (RESENDS, "again", {"repair": "inside"}, "(--rtt with --repair any lets it compete)"),
        (XOR, "xor", {"N": 1}, "it gives no worst-case guarantee"),
    ],
    ids=["tool", "resends", "resends, but --repair", "no guarantee"],
)
def test_plugin_that_does_not_compete_is_told_why(load, source, name, options, why):
    load(source)
    assert why in designer.recommend(designer.Request(**EASY, **options), front=False).missing[name]


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["shards", "weave"])
def test_tool_on_a_built_in_scheme_conforms(load, name):
    load(FILES["programs"])
    assert_conforms(name)


@pytest.mark.thorough
def test_tool_on_block_keeps_to_its_own_parameters(load):
    load(FILES["programs"])
    request = designer.Request(T=100, loss="1%", max_loss=1e-4, tool="shards")
    best = designer.recommend(request, front=False).best
    # By the binomial sum, k=14 would meet the limit too, but the program stops at 12.
    assert (best.setting, best.loss.method) == ("12:2", "exact")


@pytest.mark.parametrize("budget", [[], ["--T", "30"]], ids=["no budget", "budget"])
@pytest.mark.parametrize(
    ("setting", "cause"),
    [("40:2", "k=40, which shards does not allow at any delay: k takes 1 to 12"), ("4:9", "m=9")],
)
def test_setting_out_of_range_names_the_parameter(cli, load, setting, cause, budget):
    load(FILES["programs"])
    result = cli("evaluate shards --loss 1% --setting", setting, *budget)
    assert result.status == 2
    assert cause in " ".join(result.err.split())
    assert "more delay" not in result.err


def test_setting_that_needs_more_delay_is_still_told_so(cli, load):
    load(FILES["tunnel"])
    assert "Allow more delay" in cli("evaluate tunnel --T 4 --setting", "--group 10").err


@pytest.mark.thorough
def test_check_finds_a_flaw_that_only_long_delays_have(sound, variant):
    variant(lost=lambda self, code, erased: sound.lost(code, erased) & (code.T < 48))
    failed = {check.name: check for check in check_scheme("repeat").failures}
    assert failed["model"].code["T"] == 48


def test_check_says_when_the_long_codes_are_too_large_to_run(sound, variant):
    def sizes(self, code):
        return Sizes(1, (10**3, 10**3), (0, 0), 2) if code.T > 12 else sound.sizes(code)

    variant(sizes=sizes, codec=Scheme.codec)
    assert "give such a design to `verify`" in check_scheme("repeat").checks[0].detail


def test_formula_for_frames_serves_for_messages(sound, variant):
    variant(
        exact_loss=SearchHooks.exact_loss,
        exact_frame_loss=lambda self, code, links, frame: sound.exact_loss(code, links),
    )
    assert overrides(registry.find("repeat"), "exact_loss")
    assert designer.evaluate("repeat", designer.Request(T=4, N=(1, 1))).loss.method == "exact"


def test_every_hook_is_in_the_manual():
    manual = (DOCS / "plugin-reference.md").read_text() + (DOCS / "plugin-hooks.md").read_text()
    names = [*vars(SearchHooks), *vars(OutputHooks), *vars(Tool), *SettingReading._fields]
    public = [name for name in names if not name.startswith("_")]
    assert [name for name in public if not re.search(rf"`{name}[`(]", manual)] == []
