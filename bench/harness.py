"""What all benchmarks share: public instances, peers in environments of their own, and one-thread processes."""

import argparse
import datetime
import functools
import importlib.metadata
import json
import os
import platform
import re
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

from cgcore._support.files import write_atomically
from cgcore.problems.base import table

ROOT = Path(__file__).resolve().parents[1]
PEER_SCRIPTS = ROOT / "bench" / "peers"
RECORDED = ROOT / "bench" / ".recorded"
RESULTS = ROOT / "bench" / "results"
PEER_RATIOS = RESULTS / "peers"
ONE_THREAD = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
# The arguments of each `pip install` that a peer needs, in turn.
PEERS = {
    "gcg": [["pygcgopt==0.4.0", "pyscipopt==5.2.1"]],
    "vpsolver": [["setuptools<70", "wheel"], ["--no-build-isolation", "pyvpsolver"], ["highspy"]],
    "pathwyse": [["routepricer", "highspy", "numpy"]],
    "pyvrp": [["pyvrp"]],
    "ortools": [["ortools"]],
    "mknapsack": [["mknapsack", "numpy<2"]],
}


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
        for arguments in installs or PEERS[name]:
            subprocess.run([python, "-m", "pip", "install", "-q", *arguments], check=True, stdout=sys.stderr)
        (folder / "ready").touch()
    return python


def run_json(command: Sequence[Any], timeout: float | None = None, cwd: Path | None = None) -> dict[str, Any] | None:
    """Run a one-thread process whose last line of output is a JSON object; None if it ran out of time.

    `peak_mb` and `cpu_seconds` are added to the object. Its stderr is shown only if it fails, as some peers chatter.
    """
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(
            [str(part) for part in command], stdout=output, stderr=errors, env=ONE_THREAD, cwd=cwd
        )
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
            errors.seek(0)
            sys.stderr.write(errors.read()[-4000:])
            raise subprocess.CalledProcessError(process.returncode, process.args)
        output.seek(0)
        return json.loads(output.read().strip().splitlines()[-1]) | _usage(usage)


def _usage(usage: resource.struct_rusage) -> dict[str, float]:
    return {"peak_mb": usage.ru_maxrss / 1024, "cpu_seconds": usage.ru_utime + usage.ru_stime}


def memory_mb(kind: str) -> float:
    """This process's "peak" or "current" resident memory. Without Linux's own account, both are the peak."""
    if (status := Path("/proc/self/status")).exists():
        # Unlike getrusage, this does not start at the parent's size.
        field = {"peak": "VmHWM", "current": "VmRSS"}[kind]
        return int(re.search(rf"{field}:\s*(\d+)", status.read_text())[1]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)


@functools.cache
def environment() -> dict[str, Any]:
    """The versions and the hardware that a figure was measured with."""
    cpus = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpus.read_text() if cpus.exists() else "")
    try:
        described = subprocess.run(["git", "rev-parse", "--short", "HEAD"], cwd=ROOT, capture_output=True, text=True)
        revision = described.stdout.strip()
    except OSError:
        revision = ""
    return {name: importlib.metadata.version(name) for name in ("cgcore", "numpy", "scipy", "highspy")} | {
        "revision": revision,
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        "processor": model[1] if model else platform.processor(),
        "cores": os.cpu_count(),
        "memory_gb": round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30),
    }


def run_cgcore(problem: str, path: Path, *options: Any) -> dict[str, Any]:
    """`cgcore solve --json` in a process of its own."""
    answer = run_json([sys.executable, "-m", "cgcore", "solve", problem, path, *options, "--json"])
    if answer is None:
        raise RuntimeError(f"cgcore was killed on {path}")
    return answer


def agree(ours: float, theirs: float, tolerance: float = 1e-5) -> bool:
    return abs(ours - theirs) <= tolerance * (1 + abs(theirs))


def bound_mark(numerator_stopped: bool, denominator_stopped: bool) -> str:
    """What time limits make of a ratio: ">" a lower bound, "<" an upper bound, "~" neither."""
    return ("", ">", "<", "~")[numerator_stopped + 2 * denominator_stopped]


def joint_mark(marks: Iterable[str]) -> str:
    """The mark of the mean of ratios with these marks."""
    listed = set(marks)
    return bound_mark(bool(listed & {">", "~"}), bool(listed & {"<", "~"}))


def require_agreement(name: str, ours: float, theirs: float, tolerance: float = 1e-5) -> None:
    """A ratio means something only when both sides solved the same problem."""
    if not agree(ours, theirs, tolerance):
        raise SystemExit(f"{name}: cgcore got {ours}, the peer {theirs}")


def report(
    title: str, header: Sequence[str], rows: Sequence[Sequence[Any]], ratios: Iterable[float] = (), mark: str = ""
) -> None:
    """Print a table. The geometric mean of any ratios is printed too, and recorded for the suite's report.

    `mark` goes before the mean: ">" where time limits make it a lower bound.
    """
    print(f"\n{title}\n{table(header, rows)}", flush=True)
    if ratios := list(ratios):
        # A ratio that was rounded to 0 must not lose the whole table.
        mean = f"{mark}{statistics.geometric_mean(ratios) if min(ratios) > 0 else 0:.1f}x"
        print(f"geometric mean: {mean}", flush=True)
        record = {"version": 1, "script": Path(sys.argv[0]).stem, "title": title, "geometric_mean": mean}
        record |= {"count": len(ratios), "least": round(min(ratios), 1), "most": round(max(ratios), 1)}
        record |= {"date": datetime.date.today().isoformat(), "header": header, "rows": rows, **environment()}
        PEER_RATIOS.mkdir(parents=True, exist_ok=True)
        name = re.sub(r"\W+", "-", f"{record['script']} {title}".lower())[:100]
        write_atomically(PEER_RATIOS / f"{name}.json", json.dumps(record, default=str) + "\n")


def progress(*cells: Any) -> None:
    """A row as soon as it is measured; `report` aligns them all at the end."""
    print(*cells, sep="  ", flush=True)
