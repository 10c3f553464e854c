"""Counting in an object store: many small objects, one column of Parquet, and one large object.

The server runs in this process, on loopback. Each count is the command, in a process of its own.
"""

import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.sizes import scaled
from benchmarks.tables import print_table
from tests.services.server import Server

DELAY = 0.03
PYTHON_PATH = {name: value for name, value in os.environ.items() if name == "PYTHONPATH"}
# It prints its own peak, as the usage that a parent is told of includes the parent's at the fork.
COMMAND = """
import atexit, re
from sim.cli.main import main
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
main()
"""


def count(environment, *arguments):
    """Seconds, the median of three; the mean CPU seconds; and the peak memory in MB."""
    times, before = [], sum(os.times()[2:4])
    with tempfile.TemporaryDirectory() as home:
        for _ in range(3):
            start = time.perf_counter()
            done = subprocess.run(
                [sys.executable, "-c", COMMAND, "count", *arguments],
                env={"HOME": home, "PATH": os.environ["PATH"], **PYTHON_PATH, **environment},
                stdout=subprocess.PIPE,
                check=True,
            )
            times.append(time.perf_counter() - start)
    spent, peak = (sum(os.times()[2:4]) - before) / 3, int(done.stdout.split()[-1]) * 1024
    return f"{median(times):.2f}", f"{spent:.2f}", round(peak / 1e6)


def measured(server, name, *arguments):
    server.requests.clear()
    server.sent.clear()
    figures = count(server.environment(), *arguments)
    return name, len(server.requests) // 3, f"{sum(server.sent) / 3e6:,.2f}", *figures


def small_object(number):
    return b"user,n\n" + b"".join(b"u%d,1\n" % (100 * number + row) for row in range(100))


def small_objects(server):
    for number in range(objects := scaled(1000)):
        server.put(f"small/{number}.csv", small_object(number))
    yield measured(server, f"{objects:,} CSV objects of 100 rows", "s3://data/small/", "-c", "user")


def parquet_column(server):
    columns = np.random.default_rng(0).integers(2**62, size=(10, scaled(4_000_000)))
    pq.write_table(pa.table(list(columns), list("abcdefghij")), file := io.BytesIO())
    server.put("t.parquet", file.getvalue())
    footer = pq.read_metadata(file)
    groups = map(footer.row_group, range(footer.num_row_groups))
    size = sum(group.column(2).total_compressed_size for group in groups)
    name = f"a column of {size / 1e6:.2f} MB, of {len(file.getvalue()) / 1e6:.0f} MB of Parquet"
    yield measured(server, name, "s3://data/t.parquet", "-c", "c")
    yield measured(server, "the same, by HTTP", f"{server.url}/data/t.parquet", "-c", "c")


def large_objects(server):
    block = b"".join(b"user-%010d,100\n" % row for row in range(scaled(500_000)))
    for copies in (12, 50):
        server.objects.clear()
        server.put("t.csv", data := b"".join([b"user,n\n", *[block] * copies]))
        yield measured(server, f"{len(data) / 1e6:,.0f} MB of CSV", "s3://data/t.csv", "-c", "user")
    yield measured(server, "the same, by HTTP", f"{server.url}/data/t.csv", "-c", "user")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "t.csv").write_bytes(data)
        yield "the same, as a local file", "", "", *count({}, f"{folder}/t.csv", "-c", "user")


def cases():
    with Server() as server:
        server.delay = DELAY
        yield from small_objects(server)
        yield from parquet_column(server)
        yield from large_objects(server)


if __name__ == "__main__":
    heads = ["Counted", "Requests", "MB fetched", "Seconds", "CPU seconds", "Peak MB"]
    print_table(f"With {DELAY * 1000:.0f} ms added to each request", heads, cases())
