"""Capacitated lot sizing with setup times: items share one machine, and every demand is met on time."""

from cgcore.problems.lot_sizing._instance import LotSizing, ProductionPlan

__all__ = ["LotSizing", "ProductionPlan"]
