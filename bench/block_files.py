"""Compact models with their .dec files, for the peers that start from those."""

import sys
from pathlib import Path
from typing import Any

from bench.harness import PEER_SCRIPTS, peer_python, run_json
from cgcore.problems.gap import Gap


def _write(stem: Path, objective: dict[str, float], blocks: list[dict[str, tuple]], linking: dict[str, tuple]) -> Path:
    """Rows are name -> (terms, relation, side); all variables are binary."""
    import highspy

    def line(terms: dict[str, float]) -> str:
        return "\n ".join(f"{value:+.15g} {name}" for name, value in terms.items())

    rows = linking | {name: row for block in blocks for name, row in block.items()}
    variables = dict.fromkeys(name for terms, _, _ in rows.values() for name in terms)
    text = f"Minimize\n cost: {line(objective)}\nSubject To\n"
    text += "".join(
        f" {name}: {line(terms)} {relation} {side:.15g}\n" for name, (terms, relation, side) in rows.items()
    )
    stem.with_suffix(".lp").write_text(text + "Binary\n " + "\n ".join(variables) + "\nEnd\n")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(stem.with_suffix(".lp")))
    highs.writeModel(str(stem.with_suffix(".mps")))
    dec = ["PRESOLVED", "0", "NBLOCKS", str(len(blocks))]
    dec += [word for number, block in enumerate(blocks, 1) for word in (f"BLOCK {number}", *block)]
    stem.with_suffix(".dec").write_text("\n".join([*dec, "MASTERCONSS", *linking]) + "\n")
    return stem.with_suffix(".mps")


def write_assignment(instance: Gap, stem: Path) -> Path:
    agents, jobs = map(range, instance.costs.shape)
    return _write(
        stem,
        {f"x{i}_{j}": instance.costs[i, j] for i in agents for j in jobs},
        [
            {f"room{i}": ({f"x{i}_{j}": instance.weights[i, j] for j in jobs}, "<=", instance.capacities[i])}
            for i in agents
        ],
        {f"job{j}": ({f"x{i}_{j}": 1 for i in agents}, "=", 1) for j in jobs},
    )


def write_bin_packing(sizes: list[int], capacity: int, bin_count: int, stem: Path) -> Path:
    bins, items = range(bin_count), range(len(sizes))
    return _write(
        stem,
        {f"y{b}": 1 for b in bins},
        [{f"room{b}": ({f"x{b}_{i}": sizes[i] for i in items} | {f"y{b}": -capacity}, "<=", 0)} for b in bins],
        {f"item{i}": ({f"x{b}_{i}": 1 for b in bins}, ">=", 1) for i in items},
    )


def run_gcg(mode: str, model: Path, dec: Path, seconds: float) -> dict[str, Any]:
    """`mode` is "root" for the master LP alone, or "integer"."""
    python = peer_python("gcg", ["pygcgopt==0.4.0", "pyscipopt==5.2.1"])
    answer = run_json([python, PEER_SCRIPTS / "gcg.py", mode, model, dec, seconds], timeout=1.5 * seconds + 30)
    if answer is None:
        print(f"GCG overran its limit on {model.name}", file=sys.stderr)
    return answer or {"seconds": seconds, "finished": False}
