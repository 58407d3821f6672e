"""Draws convergence.png: `python docs/images/convergence.py`."""

from pathlib import Path

from matplotlib.figure import Figure

import cgcore
from cgcore import plot
from cgcore.problems import Gap

instance = Gap.generate(agents=5, jobs=100)
methods = ("plain", "wentges", "smooth-penalty", "pdcgm", "auto")
ax = Figure((7, 3.6), layout="constrained").subplots()
plot.comparison({method: cgcore.solve(instance.model(), method) for method in methods}, ax, x="rounds")
ax.set(title="Generalized assignment, 5 agents and 100 jobs", ylabel="bound's distance from the optimum")
plot.save(ax, Path(__file__).with_suffix(".png"))
