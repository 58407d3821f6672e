"""Draws routes.png, the picture of the README's example: `python docs/images/routes.py`."""

import re
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

example = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[2] / "README.md").read_text(), re.DOTALL)[0]
names: dict[str, Any] = {}
exec(example, names)
points = names["points"]
figure = Figure((4.6, 2.6), layout="constrained")
ax = figure.subplots()
for path in names["routes"].paths(names["result"]):
    ax.plot(*points[list(path.nodes)].T, marker="o", markersize=4)
ax.plot(*points[0], "ks")
ax.set_axis_off()
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
