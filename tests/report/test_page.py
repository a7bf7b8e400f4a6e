import re

import numpy as np
import pytest

from designer.output.html.anatomy import anatomy
from support import sizes_only, write_trace


@pytest.fixture
def page(cli, tmp_path):
    def make(arguments, *rest, status=0):
        path = tmp_path / "report.html"
        assert cli(f"recommend {arguments}", *rest, "--report", path).status == status
        return path.read_text()

    return make


@pytest.mark.thorough
def test_the_page_stands_alone_and_has_every_part(page):
    text = page("--T 11 --max-bytes 200 --max-loss 8e-4 --scheme symbol-wise,forward")
    for words in "symbol-wise with T=11, N=3,4", "Rate against loss", "link quality", "bytes go":
        assert words in text
    sources = re.findall(r'(?:src|srcset|href)="([^"]*)"', text)
    assert len(sources) >= 4
    assert all(source.startswith("data:") for source in sources)
    assert "<script" not in text


@pytest.mark.thorough
def test_the_same_seed_gives_the_same_page(page):
    assert page("--T 6 --scheme subset --N 1,2") == page("--T 6 --scheme subset --N 1,2")


@pytest.mark.thorough
def test_when_nothing_fits_the_page_says_what_would(page):
    text = page("--T 3 --N 2,2", status=1)
    assert "No design fits" in text
    assert "--T 4" in text


@pytest.mark.thorough
@pytest.mark.parametrize("arguments", ["--T 0 --loss 0", "--T 2 --loss 0,1 --objective loss"])
def test_extreme_links_give_a_page(page, arguments):
    assert "bytes go" in page(arguments)


@pytest.mark.thorough
def test_a_traces_name_stays_text(page, tmp_path):
    trace = write_trace(tmp_path / "<img src=x> $\\a$.txt", np.arange(2000) % 50 < 2)
    text = page("--T 3 --N 1 --trace", trace)
    assert "&lt;img src=x&gt;" in text
    assert "<img src=x>" not in text


def test_a_packets_bytes_counted_by_hand():
    # Five symbols of 22 bytes hold 108; hop 2 has four more, and five header bits.
    design = sizes_only("symbol-wise", 11, (3, 4), payload=108, overhead=40, field=256)
    assert anatomy(design, 1) == (108, 88, 5 / 8, 2 + 3 / 8, 40)
