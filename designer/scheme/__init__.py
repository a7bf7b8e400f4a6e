"""Everything that a scheme plugin needs, apart from the codec toolkit in `designer.coding`."""

from designer.loss.links import Links
from designer.loss.rules import DiagonalRule, WindowRule
from designer.packets.nodes import Chain, Destination, Relay, Source
from designer.packets.sizing import Budget, Layout, Sizes, element_bits, min_field_size
from designer.scheme.contract import Scheme
from designer.scheme.parameters import Parameter, PerHop, Tuned
from designer.scheme.rule_schemes import DiagonalScheme, RuleScheme
from designer.scheme.values import Code, Hints, HopFormat, Published
from designer.support.arrays import Elements, Ints, Mask

__all__ = [
    "Budget",
    "Chain",
    "Code",
    "Destination",
    "DiagonalRule",
    "DiagonalScheme",
    "Elements",
    "Hints",
    "HopFormat",
    "Ints",
    "Layout",
    "Links",
    "Mask",
    "Parameter",
    "PerHop",
    "Published",
    "Relay",
    "RuleScheme",
    "Scheme",
    "Sizes",
    "Source",
    "Tuned",
    "WindowRule",
    "element_bits",
    "min_field_size",
]
