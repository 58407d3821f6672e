"""One run in a process of its own: `launch` starts it, and `main` is what it executes."""

import dataclasses
import json
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from bench import harness
from bench.suite.cases import Case
from bench.suite.definition import NO_HINTS, Job
from cgcore import InputError, UnsupportedError, solve, solve_integer

# Starting Python and reading the instance do not count against the time limit.
GRACE_SECONDS = 20.0


def launch(job: Job, data: Path) -> dict[str, Any]:
    """What the run measured, and where. Whatever happens to its process becomes a status."""
    question = json.dumps(job._asdict() | {"case": dataclasses.asdict(job.case), "data": str(data)})
    patience = 1.2 * job.time_limit + GRACE_SECONDS
    try:
        process = subprocess.run(
            [sys.executable, "-m", "bench.suite.process"],
            input=question,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=patience,
            cwd=harness.ROOT,
            env=harness.ONE_THREAD,
        )
    except subprocess.TimeoutExpired:
        outcome = {"status": "killed", "message": f"still running after {patience:.0f} s"}
    else:
        if process.returncode == 0:
            outcome = json.loads(process.stdout.splitlines()[-1])
        else:
            last_words = (process.stderr.strip() or f"exit status {process.returncode}").splitlines()[-1]
            status = "memory_limit" if _lacks_memory(last_words) else "failed"
            outcome = {
                "status": "interrupted" if process.returncode == -signal.SIGINT else status,
                "message": last_words,
            }
    return outcome | harness.environment()


def _lacks_memory(message: str) -> bool:
    """As Python, C++, OpenBLAS and the loader of shared libraries say it."""
    signs = ("memoryerror", "bad_alloc", "memory allocation", "allocate memory", "failed to map segment")
    return any(sign in message.lower() for sign in signs)


def measure(job: Job, data: Path) -> dict[str, Any]:
    instance = job.case.load(data, job.seed)
    if job.integer and instance.continuous:
        raise UnsupportedError(f"{job.case.problem} is a continuous problem")
    native = None
    if job.profile:
        from bench.native_time import NativeTime

        native = NativeTime()
    started, cpu_started = time.perf_counter(), time.process_time()
    model = instance.model()
    if job.method == NO_HINTS:
        model.hints = None
    result = (solve_integer if job.integer else solve)(
        model,
        "auto" if job.method == NO_HINTS else job.method,
        time_limit=max(0.0, job.time_limit - (time.perf_counter() - started)),
        seed=job.seed,
    )
    return result.to_dict() | {
        "seconds": time.perf_counter() - started,
        "cpu_seconds": time.process_time() - cpu_started,
        "master_seconds": result.seconds.master,
        "pricing_seconds": result.seconds.pricing,
        "native_seconds": None if native is None else native.seconds.total(),
    }


def main() -> None:
    question = json.load(sys.stdin)
    data = Path(question.pop("data"))
    job = Job(**question | {"case": Case(**question["case"])})
    ceiling = resource.getrlimit(resource.RLIMIT_AS)[1]
    wanted = job.memory_limit * 2**20
    resource.setrlimit(resource.RLIMIT_AS, (wanted if ceiling < 0 else min(wanted, ceiling), ceiling))
    try:
        outcome = measure(job, data)
    except MemoryError:
        outcome = {"status": "memory_limit"}
    except InputError as error:
        outcome = {"status": "refused" if isinstance(error, UnsupportedError) else "failed", "message": str(error)}
    print(json.dumps(outcome | {"peak_mb": harness.memory_mb("peak")}))


if __name__ == "__main__":
    main()
