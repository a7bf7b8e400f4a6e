"""Finding plugins: what is left out with a warning, and what is an error."""

from functools import cache

import pytest

import designer
from designer.plugins import registry
from designer.study.tasks import Planner

TINY = """
from designer.scheme import DiagonalRule
from designer.scheme import DiagonalScheme

class Tiny(DiagonalScheme):
    name = "tiny"

    def rules(self, code):
        return [DiagonalRule(tuple(range(len(code.N))), range(sum(code.N) + 1), 1)]
"""

BROKEN = {
    "import no_such_module": "No module named 'no_such_module'",
    "def (": "SyntaxError",
    "raise SystemExit(3)": "SystemExit: 3",
    "Tiny = 7": "subclass of designer.scheme.Scheme",
    TINY.replace("def rules", "def rule"): "abstract",
    TINY.replace('"tiny"', '"two words"'): "its `name` must be",
    TINY + "    hops = 2": "its `hops` must be a range",
    TINY + "    parameters = ('j',)": "its `parameters` must each be",
    TINY + "    def __init__(self): raise OSError('no table')": "OSError: no table",
}


@pytest.fixture
def write(tmp_path):
    def written(source, name="plugin.py"):
        (tmp_path / name).write_text(source)
        return tmp_path / name

    return written


@pytest.fixture
def install(tmp_path, write, monkeypatch):
    """Puts a distribution's metadata and module on the path, as pip would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry, "_installed", cache(registry._installed.__wrapped__))

    def installed(distribution, source):
        module = f"{distribution}_{tmp_path.name}"
        write(source, f"{module}.py")
        (tmp_path / (info := f"{distribution}-1.0.dist-info")).mkdir()
        write(f"Metadata-Version: 2.1\nName: {distribution}\nVersion: 1.0\n", f"{info}/METADATA")
        write(f"[designer.schemes]\ntiny = {module}:Tiny\n", f"{info}/entry_points.txt")

    return installed


def origins(result):
    return {scheme["name"]: scheme["origin"] for scheme in result.json}


def test_entry_point_is_listed_with_its_distribution(cli, install):
    install("acme", TINY)
    assert origins(cli("schemes --json"))["tiny"] == "acme 1.0"


def test_file_is_listed_with_its_path_and_may_be_given_twice(cli, write):
    file = write(TINY)
    result = cli("--plugin", file, "--plugin", file, "schemes", "--json")
    assert (origins(result)["tiny"], result.err) == (str(file), "")


def test_scheme_that_a_file_only_imports_is_not_added_again(cli, write):
    file = write("from designer_schemes.forward import Forward\n" + TINY)
    assert origins(cli("--plugin", file, "schemes", "--json"))["forward"] != str(file)


@pytest.mark.thorough
@pytest.mark.parametrize(("source", "cause"), BROKEN.items(), ids=BROKEN.values())
@pytest.mark.parametrize("installed", [True, False], ids=["installed", "file"])
def test_broken_plugin_is_named_and_left_out(cli, install, write, installed, source, cause):
    if installed:
        install("acme", source)
    result = cli(*([] if installed else ["--plugin", write(source)]), "schemes", "--json")
    assert result.status == 0
    assert "forward" in origins(result)
    assert "tiny" not in origins(result)
    (warning,) = result.err.splitlines()
    assert warning.startswith("warning: ")
    assert ("acme 1.0" if installed else "plugin.py") in warning
    assert cause in warning


def test_search_carries_on_past_a_plugin_that_does_not_import(cli, install):
    install("acme", "import no_such_module")
    result = cli("recommend --T 2 --N 1,0 --loss 20% --json")
    assert result.status == 0
    assert result.json["best"]["rate"] == pytest.approx(2 / 3)  # C(2, 1)
    assert result.err.count("acme 1.0") == 1


def test_two_distributions_with_one_scheme_name_are_both_named(cli, install):
    install("acme", TINY)
    install("zenith", TINY)
    for command in "schemes", "recommend --T 3":
        result = cli(command)
        assert (result.status, result.out) == (2, "")
        assert all(word in result.err for word in ("'tiny'", "acme 1.0", "zenith 1.0"))


@pytest.mark.parametrize("name", ["forward", "block", "srt"])
@pytest.mark.parametrize("installed", [True, False], ids=["installed", "file"])
def test_plugin_replaces_a_built_in_one_with_one_warning(cli, install, write, installed, name):
    source = TINY.replace('"tiny"', f'"{name}"')
    if installed:
        install("acme", source)
    origin = "acme 1.0" if installed else str(write(source))
    result = cli(*([] if installed else ["--plugin", origin]), "schemes", "--json")
    assert (result.status, origins(result)[name]) == (0, origin)
    (warning,) = result.err.splitlines()
    assert warning.startswith(f"warning: '{name}' from {origin} replaces the built-in one")


def test_a_study_does_not_reuse_the_points_of_a_replaced_scheme(install):
    install("acme", TINY.replace('"tiny"', '"forward"'))
    with pytest.warns(designer.DesignerWarning):
        identities = Planner()._plugins
    assert (identities["forward"], identities["ladder"]) == ("acme 1.0", None)


def test_study_keys_hold_the_same_built_in_schemes_in_every_release():
    first = "adaptive forward ladder message-wise staggered state-dependent subset symbol-wise"
    assert Planner()._unnamed == first.split()


@pytest.mark.parametrize("name", ["missing.py", ".", "plugin.txt"])
def test_path_that_is_no_python_file_is_bad_input(cli, write, tmp_path, name):
    write(TINY, "plugin.txt")
    result = cli("--plugin", tmp_path / name, "schemes")
    assert result.status == 2
    assert "is not a Python file" in result.err


def test_register_refuses_what_is_no_scheme():
    with pytest.raises(designer.PluginError, match="not a subclass"):
        designer.register(dict)
