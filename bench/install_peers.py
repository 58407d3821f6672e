"""Install every peer, each into an environment of its own under bench/.peers."""

import argparse
import ctypes.util
import subprocess

from bench import harness


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=harness.PEERS, default=list(harness.PEERS))
    missing = []
    for name in parser.parse_args().only:
        try:
            print(f"{name}: {harness.peer_python(name)}", flush=True)
        except subprocess.CalledProcessError:
            missing.append(f"{name} could not be installed; pip's message is above")
    if ctypes.util.find_library("cliquer") is None:
        missing.append("cliquer is a system package: apt-get install libcliquer-dev")
    if missing:
        raise SystemExit("\n".join(missing))


if __name__ == "__main__":
    main()
