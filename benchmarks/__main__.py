"""Runs the benchmarks of speed, and writes their tables into docs/benchmarks.md.

    python -m benchmarks [--scale FRACTION] [NAME ...]

With --scale the inputs shrink by that factor, to try the benchmarks out, and nothing is written.
"""

import argparse
import os
import subprocess
import sys
import time

from benchmarks import publishing

# Each module, with its arguments.
TIMED = {
    "columns": [],
    "library_speed": [],
    "group_speed": [],
    "groups": [],
    "count_files": [],
    "file_kinds": [],
    "choosing": [],
    "windows": [],
    "overlap_speed": [],
    "live": [],
    "objects": [],
    "spark": [],
    "algorithm_speed": [],
    "simulator": ["--rounds", "1"],
    "long_runs": [],
}


def run(name: str, scale: float) -> str | None:
    """What it printed, or None if it failed."""
    command = [sys.executable, "-m", f"benchmarks.{name}", *TIMED[name]]
    environment = os.environ | {"BENCHMARK_SCALE": str(scale)}
    start, lines = time.monotonic(), []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        for line in process.stdout:
            print(line, end="", flush=True)
            lines.append(line)
    print(f"\n{name} took {time.monotonic() - start:.0f} s.", flush=True)
    return None if process.returncode else "".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(TIMED))
    parser.add_argument("--scale", type=float, default=1)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(TIMED):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    # The simulator's sizes are fixed, and the long runs are made only when they are named.
    left_out = {"long_runs"} if arguments.scale == 1 else {"long_runs", "simulator"}
    names = arguments.names or [name for name in TIMED if name not in left_out]
    failed = []
    for name in names:
        if (output := run(name, arguments.scale)) is None:
            failed.append(name)
            continue
        # Pages are read afresh and written at once, so that a later failure loses nothing.
        texts = publishing.updated(publishing.read(), name, output)
        if arguments.scale == 1:
            publishing.write(texts)
    if failed:
        sys.exit(f"These failed, and keep their old tables: {', '.join(failed)}")


if __name__ == "__main__":
    main()
