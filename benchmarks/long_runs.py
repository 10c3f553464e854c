"""A million simulated processes, and `verify` on two cores. They take about ten minutes.

python -m benchmarks.long_runs
"""

import json
import subprocess
import time

from benchmarks.count_files import DISTINCTLY
from benchmarks.processes import apart
from benchmarks.simulator import measured, scenario
from benchmarks.tables import print_table


def lossy(processes: int) -> list[object]:
    result, cost = measured(scenario(processes, "binary") | {"network": {"loss": 0.01}})
    (run,) = result.runs
    return [
        f"{processes:,}",
        f"{cost.seconds:.0f} s",
        f"{cost.megabytes:,.0f} MB",
        f"{cost.kilobytes_each:.1f} kB",
        f"{run.messages:,}",
        f"{run.counters['lost']:,}",
        "identical" if result.identical else "DIFFERENT",
    ]


def verified(*flags: str) -> list[object]:
    arguments, start = ["verify", "quickstart", *flags], time.perf_counter()
    done = subprocess.run([DISTINCTLY, *arguments, "--json"], capture_output=True, check=True)
    seconds, found = time.perf_counter() - start, json.loads(done.stdout)
    cases = found["schedules"] if flags else found["examples"]
    return [f"`distinctly {' '.join(arguments)}`", f"{cases:,}", f"{seconds:.0f} s"]


def main() -> None:
    print_table(
        "Checking the laws and the protocol",
        ["Command", "Cases", "Time"],
        (verified(*flags) for flags in ([], ["--exhaustive"])),
    )
    print_table(
        "A binary tree with 1% loss",
        ["Processes", "Time", "Peak memory", "For each process", "Messages", "Lost", "Digest"],
        (apart(lossy, processes) for processes in (100_000, 1_000_000)),
    )


if __name__ == "__main__":
    main()
