"""Blocks that are LPs or MIPs, as arrays: what `cgcore.blocks.Mip` and `Decomposition` are made of."""

from cgcore.blocks.linear._blocks import LinearBlocks
from cgcore.blocks.linear._parts import LinearBlock

__all__ = ["LinearBlock", "LinearBlocks"]
