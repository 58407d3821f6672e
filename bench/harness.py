"""What all benchmarks share: public instances, peers in environments of their own, and one-thread processes."""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import threading
import venv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from cgcore.problems.base import table

ROOT = Path(__file__).resolve().parents[1]
PEER_SCRIPTS = ROOT / "bench" / "peers"
RECORDED = ROOT / "bench" / ".recorded"
ONE_THREAD = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def parser(description: str | None) -> argparse.ArgumentParser:
    """An argument parser that already has `--data`, the folder of public instances."""
    made = argparse.ArgumentParser(description=description)
    default = os.environ.get("CGCORE_DATA", ROOT.parent / "shared" / "data")
    made.add_argument("--data", type=Path, default=Path(default), help="the folder of public instances")
    return made


def peer_python(name: str, *installs: Sequence[str]) -> Path:
    """The interpreter of a peer's own environment, made on first use by running each `pip install` in turn."""
    folder = ROOT / "bench" / ".peers" / name
    python = folder / "bin" / "python"
    if not (folder / "ready").exists():
        venv.create(folder, with_pip=True)
        for arguments in installs:
            subprocess.run([python, "-m", "pip", "install", "-q", *arguments], check=True, stdout=sys.stderr)
        (folder / "ready").touch()
    return python


def run_json(command: Sequence[Any], timeout: float | None = None, cwd: Path | None = None) -> dict[str, Any] | None:
    """Run a one-thread process whose last line of output is a JSON object; None if it ran out of time.

    `peak_mb` and `cpu_seconds` are added to the object.
    """
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen([str(part) for part in command], stdout=output, env=ONE_THREAD, cwd=cwd)
        timer = threading.Timer(timeout or threading.TIMEOUT_MAX, process.kill)
        timer.daemon = True
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        timed_out = timer.finished.is_set() or process.returncode == -9
        timer.cancel()
        if timed_out:
            return None
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        output.seek(0)
        return json.loads(output.read().strip().splitlines()[-1]) | _usage(usage)


def _usage(usage: resource.struct_rusage) -> dict[str, float]:
    return {"peak_mb": usage.ru_maxrss / 1024, "cpu_seconds": usage.ru_utime + usage.ru_stime}


def run_cgcore(problem: str, path: Path, *options: Any) -> dict[str, Any]:
    """`cgcore solve --json` in a process of its own."""
    answer = run_json([sys.executable, "-m", "cgcore", "solve", problem, path, *options, "--json"])
    if answer is None:
        raise RuntimeError(f"cgcore was killed on {path}")
    return answer


def require_agreement(name: str, ours: float, theirs: float, tolerance: float = 1e-5) -> None:
    """A ratio means something only when both sides solved the same problem."""
    if abs(ours - theirs) > tolerance * (1 + abs(theirs)):
        raise SystemExit(f"{name}: cgcore got {ours}, the peer {theirs}")


def report(title: str, header: Sequence[str], rows: Sequence[Sequence[Any]], ratios: Iterable[float] = ()) -> None:
    """Print a table, and the geometric mean of the ratios if there are any."""
    print(f"\n{title}\n{table(header, rows)}", flush=True)
    if ratios := list(ratios):
        print(f"geometric mean: {statistics.geometric_mean(ratios):.1f}x", flush=True)
