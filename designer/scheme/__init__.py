"""Everything that a scheme plugin needs, apart from the codec toolkit in `designer.coding`."""

from designer.channels.models import Markov, either
from designer.loss.links import Links
from designer.loss.rules import DiagonalRule, WindowRule
from designer.packets.budget import Budget
from designer.packets.linear import (
    EncodeHop,
    ForwardHop,
    LinearCode,
    Own,
    RecodeHop,
    ReedSolomon,
    Terms,
    Window,
)
from designer.packets.nodes import Chain, Destination, PacketChain, Relay, Source
from designer.packets.schedule import Schedule
from designer.packets.sizing import Layout, PacketSizes, Sizes, element_bits, min_field_size
from designer.resend.path import TwoWayPath
from designer.resend.rules import ResendHop
from designer.scheme.contract import Scheme
from designer.scheme.linear import LinearPacketScheme, LinearScheme
from designer.scheme.packet_scheme import PacketScheme
from designer.scheme.parameters import Parameter, PerHop, Tuned
from designer.scheme.resend_scheme import ResendScheme
from designer.scheme.rule_schemes import DiagonalScheme, RuleScheme
from designer.scheme.series import CodeSeries
from designer.scheme.tool import SettingReading, Tool
from designer.scheme.values import Code, Goal, Hints, HopFormat, Published, Traffic
from designer.support.arrays import Elements, Floats, Ints, Mask
from designer.support.errors import InputError
from designer.support.work import count_work

__all__ = [
    "Budget",
    "Chain",
    "Code",
    "CodeSeries",
    "Destination",
    "DiagonalRule",
    "DiagonalScheme",
    "Elements",
    "EncodeHop",
    "Floats",
    "ForwardHop",
    "Goal",
    "Hints",
    "HopFormat",
    "InputError",
    "Ints",
    "Layout",
    "LinearCode",
    "LinearPacketScheme",
    "LinearScheme",
    "Links",
    "Markov",
    "Mask",
    "Own",
    "PacketChain",
    "PacketScheme",
    "PacketSizes",
    "Parameter",
    "PerHop",
    "Published",
    "RecodeHop",
    "ReedSolomon",
    "Relay",
    "ResendHop",
    "ResendScheme",
    "RuleScheme",
    "Schedule",
    "Scheme",
    "SettingReading",
    "Sizes",
    "Source",
    "Terms",
    "Tool",
    "Traffic",
    "Tuned",
    "TwoWayPath",
    "Window",
    "WindowRule",
    "count_work",
    "either",
    "element_bits",
    "min_field_size",
]
