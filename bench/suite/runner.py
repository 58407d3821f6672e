"""Running a suite on any executor."""

from collections import deque
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from pathlib import Path

from bench.suite.definition import Job, Suite
from bench.suite.process import launch
from bench.suite.results import Results, Row


def run(suite: Suite, data: Path, output: Path, executor: Executor, workers: int) -> list[Row]:
    """Run what `output` still lacks, `workers` jobs at a time, and return the rows of all the suite's runs.

    An instance's rivals go before the next instance, so that an interrupted suite holds whole comparisons.
    """
    data = data.resolve()
    waiting, results = deque(suite.reference_jobs(data)), Results(output)
    total, rows = len(waiting) * len(suite.methods), []
    running: dict[Future[Row], Job] = {}
    if results.rows:
        print(f"{output} holds {len(results.rows)} runs, which are kept", flush=True)

    def settle(job: Job, row: Row) -> None:
        rows.append(row)
        if job.method == suite.methods[0]:
            waiting.extendleft(reversed(suite.rival_jobs(job, row)))

    try:
        while waiting or running:
            while waiting and len(running) < workers:
                job = waiting.popleft()
                if (row := results.answer(job)) is None:
                    running[executor.submit(launch, job, data)] = job
                else:
                    settle(job, row)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, outcome = running.pop(future), future.result()
                if outcome["status"] == "interrupted":
                    raise KeyboardInterrupt
                settle(job, results.add(job, outcome))
                print(f"{len(rows)}/{total}", _described(rows[-1]), flush=True)
    finally:
        for future in running:
            future.cancel()
    return rows


def _described(row: Row) -> str:
    head = "{problem} {instance}, seed {seed}, {method}: {status}".format_map(row)
    if row["seconds"] is None:
        return f"{head} {row['message']}".rstrip()
    value = "" if row["objective"] is None else f" {row['objective']:.9g}"
    return f"{head}{value}, {row['iterations']} rounds, {row['seconds']:.3f} s"
