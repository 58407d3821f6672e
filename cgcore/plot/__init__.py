"""Pictures of solves and solutions. Drawing needs the extra `cgcore[plot]`; importing this module does not."""

from cgcore._support.canvas import save
from cgcore.plot._convergence import bounds, comparison, dual_movement, gap, performance_profile, smoothing
from cgcore.plot._figures import overview
from cgcore.plot._solutions import solution

__all__ = [
    "bounds",
    "comparison",
    "dual_movement",
    "gap",
    "overview",
    "performance_profile",
    "save",
    "smoothing",
    "solution",
]
