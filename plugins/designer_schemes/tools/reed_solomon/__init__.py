"""What the programs that send Reed-Solomon blocks share: their model, formulas and codec."""

from designer_schemes.tools.reed_solomon.plan import Delivery, Plan
from designer_schemes.tools.reed_solomon.tool import ReedSolomonTool, repair_counts

__all__ = ["Delivery", "Plan", "ReedSolomonTool", "repair_counts"]
