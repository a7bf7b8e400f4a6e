"""What the programs that send Reed-Solomon blocks share: their model, formulas and codec."""

from designer_schemes.tools.reed_solomon.plan import BlockPeriod, Delivery
from designer_schemes.tools.reed_solomon.tool import ReedSolomonTool, repair_counts

__all__ = ["BlockPeriod", "Delivery", "ReedSolomonTool", "repair_counts"]
