"""The C header and the data sheet of designs with repair packets, and of tools."""

import pytest

from export.stream_samples import STREAM_SAMPLES, stream_file, stream_sample, stream_text

PRINT_PACKETS = r"""
#include <stdio.h>
#include "design.h"
int main(void) {
    for (int hop = 0; hop < DESIGN_HOPS; hop++) {
        size_t packet = 0;
        for (size_t slot = 0; slot < DESIGN_SLOTS; slot++) {
            const struct design_schedule *schedule = &design_schedules[hop];
            for (uint32_t i = 0; i < schedule->counts[slot % schedule->period]; i++, packet++) {
                for (uint32_t b = 0; b < design_packet_lengths[hop][packet]; b++)
                    printf("%02x", design_packets[hop][packet][b]);
                printf(",%d\n", design_erased[hop][packet]);
            }
        }
        if (packet != design_packet_counts[hop]) return 1;
    }
    return 0;
}
"""


@pytest.mark.thorough
def test_headers_compile(gcc, tmp_path):
    for name in STREAM_SAMPLES:
        (tmp_path / f"{name}.h").write_text(stream_text(name, "c"))
        (tmp_path / f"{name}.c").write_text(f'#include "{name}.h"\n')
    gcc("-fsyntax-only", *(tmp_path / f"{name}.c" for name in STREAM_SAMPLES))


def test_a_program_finds_every_packet_by_the_schedule(run_c):
    done = run_c(stream_text("block-decode", "c"), PRINT_PACKETS)
    assert done.returncode == 0
    vectors = stream_file("block-decode")["vectors"]
    assert done.stdout.decode().splitlines() == [
        f"{packet},{int(place in erased)}"
        for packets, erased in zip(vectors["packets"], vectors["erased"], strict=True)
        for place, packet in enumerate(packets)
    ]


@pytest.mark.thorough
@pytest.mark.parametrize("name", STREAM_SAMPLES)
def test_data_sheet_has_the_diagram_the_setting_and_every_packet(name):
    sheet, design = stream_text(name, "markdown"), stream_sample(name)
    assert "\nslot t + " in sheet
    assert design.setting is None or f"```text\n{design.setting}\n```" in sheet
    table = sheet.partition("## Test vectors")[2]
    vectors = stream_file(name)["vectors"]
    assert all(packet in table for packets in vectors["packets"] for packet in packets)
    assert table.count(" x") == sum(map(len, vectors["erased"]))
