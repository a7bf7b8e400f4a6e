"""Joining the hand-written C in `c/` and `node/` with one design's data."""

import os
import re
from importlib import resources

from designer.coding import galois_field
from designer.design.record import Design, parts
from designer.network.plan import Plan
from designer.output.export.c_header import string_literal
from designer.output.export.c_library import node_data
from designer.output.export.c_library.data import defines, design_section
from designer.output.export.c_library.library_code import (
    LibraryCode,
    has_library,
    library_code,
    schemes_with_library,
)
from designer.output.export.c_library.selftest import vector_section
from designer.packets.sizing import Layout
from designer.plugins.failures import running_plugin_code
from designer.support.errors import InputError, quoted, warn
from designer.support.files import FilePath, check_outputs, reason, write_atomically

PREFIX = "streamcode"
MAX_DECODER_BYTES = 2**30

# Each part uses only those before it. The design comes between a prelude and these.
_ARITHMETIC = ("memory", "field", "x86", "neon", "rows")
_CODEC = (
    *("bits", "schedule", "coefficients", "sender", "recoder"),
    *("solver", "tracer", "decoder", "reencoder", "nodes"),
)
_FRAMING = ("blake2b", "frames", "outlet", "inlet", "delivery")
_CODING = ("restart", "coded_source", "coded_receiver")
_RESENDING = ("spares", "resend_source", "resend_receiver")
_PLACE_OF_DESIGN = "/* @design */"
_DECLARATION = re.compile(r"^(?=\w[\w ]* \*?streamcode_\w+\()", re.MULTILINE)
_USERS_OPTIONS = "(?!CALLOC|FREE|NO_VECTORS)"


def write_library(design: Design, folder: FilePath, prefix: str = PREFIX) -> None:
    """Put the library into the `folder`, which is made if need be. Its other files stay."""
    texts = {os.path.join(folder, name): text for name, text in c_library(design, prefix).items()}
    # All are checked first, so that a refusal leaves no mix of two designs.
    check_outputs(*filter(os.path.lexists, texts))
    try:
        for path in texts:
            os.makedirs(os.path.dirname(path), exist_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot make the folder '{folder}': {reason(error)}. Name another with --out."
        ) from None
    for path, text in texts.items():
        write_atomically(path, text)


def c_library(design: Design, prefix: str = PREFIX) -> dict[str, str]:
    """The text of each file by its name, with the `prefix` in the place of `streamcode`.

    Raises:
        InputError: The design's scheme is not linear, or its decoder would be too large.
    """
    scheme, code, layout = parts(design)
    if design.repair == "resend":
        return _with_prefix(_resending_files(Plan(design)), prefix)
    if not has_library(scheme):
        raise InputError(
            f"{scheme.name} has no C library: its packets are not those of a plain linear code. "
            "Use --format c for its tables, or design with one of these schemes: "
            f"{', '.join(schemes_with_library())}."
        )
    with running_plugin_code(f"plugin '{scheme.name}' failed"):
        library = library_code(scheme, code, layout)
    _check_size(library, layout)
    with running_plugin_code(f"the codec of '{scheme.name}' failed"):
        vectors = vector_section(design)
    header, source = _codec(design, library, layout)
    texts = {"streamcode.h": header, "streamcode.c": source}
    texts["selftest.c"] = _read("c", "selftest").replace(_PLACE_OF_DESIGN, vectors)
    try:
        node = Plan(design)
    except InputError as error:
        warn(f"only the codec is written, and no node: {error}")
    else:
        texts |= _node_files(node, *_codec(design, library, node.layout), _CODING)
    return _with_prefix(texts, prefix)


def _codec(design: Design, library: LibraryCode, layout: Layout) -> tuple[str, str]:
    """Its header and its source."""
    constants = _public_constants(design, library, layout)
    sections = [
        _read("c", "prelude"),
        design_section(library, layout),
        _read("c", *_ARITHMETIC, *_CODEC),
    ]
    return _read("c", "streamcode.h").replace(_PLACE_OF_DESIGN, constants), "\n".join(sections)


def _resending_files(node: Plan) -> dict[str, str]:
    """Such a design has no codec by slots, and needs only the arithmetic, for its spares."""
    field = defines({"FIELD_BITS": 8, "FIELD_POLYNOMIAL": hex(galois_field(256).polynomial)})
    source = "\n".join([_read("c", "prelude"), field, _read("c", *_ARITHMETIC)])
    selftest = _read("node", "selftest").replace(_PLACE_OF_DESIGN, node_data.selftest_section(node))
    return _node_files(node, _read("c", "streamcode.h"), source, _RESENDING) | {
        "selftest.c": selftest
    }


def _node_files(node: Plan, header: str, source: str, flows: tuple[str, ...]) -> dict[str, str]:
    """The node has a codec of its own, since its messages may be longer than the design's."""
    _, _, source = source.partition('#include "streamcode.h"')
    codec = _DECLARATION.sub("static ", header[header.index("#ifndef") :]) + source
    codec = re.sub(f"STREAMCODE_{_USERS_OPTIONS}", "INNER_", codec).replace("streamcode_", "inner_")
    sections = [_read("node", "prelude"), codec, node_data.node_section(node)]
    constants = node_data.public_constants(node)
    return {
        "streamcode_node.h": _read("node", "streamcode_node.h").replace(
            _PLACE_OF_DESIGN, constants
        ),
        "streamcode_node.c": "\n".join([*sections, _read("node", *_FRAMING, *flows, "node")]),
        "posix/main.c": _read("node", "main"),
        "Makefile": (resources.files(__package__) / "node" / "Makefile").read_text("utf-8"),
    }


def _with_prefix(texts: dict[str, str], prefix: str) -> dict[str, str]:
    def renamed(text: str) -> str:
        return re.sub(
            "(?i)streamcode", lambda found: prefix.upper() if found[0].isupper() else prefix, text
        )

    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,30}", prefix):
        raise InputError(
            f"--prefix takes a letter and up to 30 letters, digits or _, not {quoted(prefix)}."
        )
    names = set(re.findall(r"\w+", "\n".join(texts.values())))
    ours = {name for name in names if name.lower().startswith(f"{PREFIX}_")}
    if prefix.lower() == "selftest" or set(map(renamed, ours)) & names - ours:
        raise InputError(
            f"--prefix {prefix} would clash with the library's own names. Take another."
        )
    return {renamed(name): renamed(text) for name, text in texts.items()}


def _read(folder: str, *parts: str) -> str:
    files = (
        resources.files(__package__) / folder / (part if "." in part else f"{part}.c")
        for part in parts
    )
    return "\n".join(file.read_text(encoding="utf-8") for file in files)


def _public_constants(design: Design, library: LibraryCode, layout: Layout) -> str:
    """Text from users and plugins appears only in string literals."""
    parameters = " ".join(f"{name}={value}" for name, value in design.params.items())
    packets = max(max(stage.packets) for leg in library.legs for stage in leg.stages)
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


def _check_size(library: LibraryCode, layout: Layout) -> None:
    """A decoder reserves a coefficient for every pair of symbols that could be unknown at once."""
    if library.code.peeling:
        return
    pairs = max((max(leg.reach, leg.wait) + 1) * (leg.reach + 1) for leg in library.legs)
    needed = pairs * library.code.k**2 * (1 if layout.field_size <= 256 else 2)
    if needed > MAX_DECODER_BYTES:
        raise InputError(
            f"this design's decoder would need {-(-needed // 2**20):,} MiB in C; the limit is "
            f"{MAX_DECODER_BYTES // 2**20:,}. Choose a design with a smaller k or a shorter delay."
        )
