"""Joining the hand-written C in `c/` with one design's data."""

import os
from importlib import resources

from designer.design.record import Design, parts, require_one_way
from designer.output.export.c_header import string_literal
from designer.output.export.c_library.data import defines, design_section
from designer.output.export.c_library.plan import Plan, has_library, plan_of, schemes_with_library
from designer.output.export.c_library.selftest import vector_section
from designer.packets.sizing import Layout
from designer.plugins.failures import running_plugin_code
from designer.support.errors import InputError
from designer.support.files import FilePath, check_outputs, reason, write_atomically

FILE_NAMES = ("streamcode.h", "streamcode.c", "selftest.c")

MAX_DECODER_BYTES = 2**30

# Each part uses only those before it. The design comes between the prelude and these.
_PARTS = (
    *("memory", "field", "x86", "rows", "bits", "schedule", "coefficients"),
    *("sender", "recoder", "solver", "tracer", "decoder", "reencoder", "nodes"),
)
_PLACE_OF_DESIGN = "/* @design */"


def write_library(design: Design, folder: FilePath) -> None:
    """Put `FILE_NAMES` into the `folder`, which is made if need be. Its other files stay."""
    texts = c_library(design)
    try:
        os.makedirs(folder, exist_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot make the folder '{folder}': {reason(error)}. Name another with --out."
        ) from None
    paths = [os.path.join(folder, name) for name in texts]
    check_outputs(*paths)  # all of them first, so that a refusal leaves no mix of two designs
    for path, text in zip(paths, texts.values(), strict=True):
        write_atomically(path, text)


def c_library(design: Design) -> dict[str, str]:
    """The text of each of `FILE_NAMES`.

    Raises:
        InputError: The design's scheme is not linear, or its decoder would be too large.
    """
    require_one_way(design, "the C library", "Design again with --repair packets.")
    scheme, code, layout = parts(design)
    if not has_library(scheme):
        raise InputError(
            f"{scheme.name} has no C library: its packets are not those of a plain linear code. "
            "Use --format c for its tables, or design with one of these schemes: "
            f"{', '.join(schemes_with_library())}."
        )
    with running_plugin_code(f"plugin '{scheme.name}' failed"):
        plan = plan_of(scheme, code, layout)
    _check_size(plan, layout)
    with running_plugin_code(f"the codec of '{scheme.name}' failed"):
        vectors = vector_section(design)
    sections = [_read("prelude.c"), design_section(plan, layout)]
    texts = (
        _read("streamcode.h").replace(_PLACE_OF_DESIGN, _public_constants(design, plan, layout)),
        "\n".join(sections + [_read(f"{part}.c") for part in _PARTS]),
        _read("selftest.c").replace(_PLACE_OF_DESIGN, vectors),
    )
    return dict(zip(FILE_NAMES, texts, strict=True))


def _read(name: str) -> str:
    return (resources.files(__package__) / "c" / name).read_text(encoding="utf-8")


def _public_constants(design: Design, plan: Plan, layout: Layout) -> str:
    """Text from users and plugins appears only in string literals."""
    parameters = " ".join(f"{name}={value}" for name, value in design.params.items())
    packets = max(max(stage.packets) for leg in plan.legs for stage in leg.stages)
    return defines(
        {
            "STREAMCODE_SCHEME": string_literal(design.scheme),
            "STREAMCODE_PARAMETERS": string_literal(parameters),
            "STREAMCODE_HOPS": len(design.N),
            "STREAMCODE_DELAY": f"{design.T} /* in slots */",
            "STREAMCODE_PAYLOAD_BYTES": layout.payload_bytes,
            "STREAMCODE_MAX_PACKET_BYTES": layout.packet_bytes - layout.overhead,
            "STREAMCODE_MAX_SLOT_PACKETS": f"{packets} /* on any hop */",
        }
    )


def _check_size(plan: Plan, layout: Layout) -> None:
    """A decoder reserves a coefficient for every pair of symbols that could be unknown at once."""
    if plan.code.peeling:
        return
    pairs = max((max(leg.reach, leg.wait) + 1) * (leg.reach + 1) for leg in plan.legs)
    needed = pairs * plan.code.k**2 * (1 if layout.field_size <= 256 else 2)
    if needed > MAX_DECODER_BYTES:
        raise InputError(
            f"this design's decoder would need {-(-needed // 2**20):,} MiB in C; the limit is "
            f"{MAX_DECODER_BYTES // 2**20:,}. Choose a design with a smaller k or a shorter delay."
        )
