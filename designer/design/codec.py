"""A scheme's nodes, wrapped so that bad input cannot harm them."""

from designer.packets.checked_nodes import as_packet_chain, checked_chain, checked_packet_chain
from designer.scheme import Chain, Code, Layout, PacketChain, PacketScheme, Scheme
from designer.scheme.contract import overrides
from designer.scheme.packet_scheme import schedules_of
from designer.support.errors import PluginError


def checked_codec(scheme: Scheme, code: Code, layout: Layout) -> Chain | PacketChain:
    """Fresh nodes of the scheme's own kind."""
    if not overrides(scheme, "codec"):
        raise PluginError(
            f"{scheme.name} is unverified: it has no codec yet. Add `codec` to its plugin."
        )
    chain = scheme.codec(code, layout)
    if isinstance(scheme, PacketScheme) != isinstance(chain, PacketChain):
        raise PluginError("`codec` must give a PacketChain in a PacketScheme, and else a Chain")
    if not isinstance(chain, PacketChain):
        return checked_chain(chain, layout, code.T)
    return checked_packet_chain(chain, layout, schedules_of(scheme, code), code.T)


def packet_codec(scheme: Scheme, code: Code, layout: Layout) -> PacketChain:
    """Fresh nodes that take and give lists of packets, for a scheme of either kind."""
    chain = checked_codec(scheme, code, layout)
    return chain if isinstance(chain, PacketChain) else as_packet_chain(chain)
