"""Time Östergård's cliquer (`apt-get install libcliquer-dev`) on a weighted DIMACS clique file."""

import ctypes
import ctypes.util
import json
import signal
import sys
import time


class Options(ctypes.Structure):
    """`clique_options`: the reordering function, then seven fields that stay empty so that nothing is printed."""

    _fields_ = (("reorder_function", ctypes.c_void_p), ("unused", ctypes.c_void_p * 7))


def main(path: str, limit: float) -> None:
    name = ctypes.util.find_library("cliquer")
    if name is None:
        raise SystemExit("libcliquer is not installed")
    cliquer = ctypes.CDLL(name)
    cliquer.graph_read_dimacs_file.restype = ctypes.c_void_p
    graph = ctypes.c_void_p(cliquer.graph_read_dimacs_file(path.encode()))
    options = Options(ctypes.cast(cliquer.reorder_by_greedy_coloring, ctypes.c_void_p))
    signal.setitimer(signal.ITIMER_PROF, limit)  # ends this process once it has used that much CPU time
    started, runs = time.process_time(), 0
    while (seconds := time.process_time() - started) < 0.02 or not runs:
        weight = cliquer.clique_max_weight(graph, ctypes.byref(options))
        runs += 1
    print(json.dumps({"weight": weight, "seconds": seconds / runs}))


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
