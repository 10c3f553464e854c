"""`sketches.count` of a Spark frame beside `approx_count_distinct` at the same error."""

import os
import sys
import tempfile
import time
from statistics import median

import sketches
from benchmarks.sizes import scaled
from benchmarks.tables import print_table

ROWS = scaled(4_000_000)
REPEATS = 3
# Spark rounds its registers up to a power of two. This gives 2^14 of them, and so a standard error
# of 0.81%, the nearest to our 0.82%. Asked for 0.82%, it would take twice as many.
DEVIATION = 0.01


def local_session(master="local[2]"):
    """It listens on loopback only, and has no web page."""
    from pyspark.sql import SparkSession

    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": False,
        "spark.ui.showConsoleProgress": False,
        "spark.log.level": "OFF",
    }
    return SparkSession.builder.master(master).config(map=settings).getOrCreate()


def seconds(*works):
    """The median of each, run in turns after a first round that warms Java up."""
    rounds = []
    for _ in range(1 + REPEATS):
        rounds.append([])
        for work in works:
            start = time.perf_counter()
            work()
            rounds[-1].append(time.perf_counter() - start)
    return [median(times) for times in zip(*rounds[1:], strict=True)]


def compare(frame, column, by):
    from pyspark.sql.functions import approx_count_distinct

    ours, theirs = seconds(
        lambda: sketches.count(frame, column, by=by),
        lambda: frame.groupBy(by).agg(approx_count_distinct(column, DEVIATION)).collect(),
    )
    return f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}"


def main():
    spark = local_session()
    with tempfile.TemporaryDirectory() as folder:
        spark.range(ROWS, numPartitions=4).selectExpr(
            "pmod(xxhash64(id), 2000000) as number",
            "concat('user-', pmod(xxhash64(id), 2000000)) as text",
            "id % 100 as country",
        ).write.parquet(f"{folder}/t")
        frame = spark.read.parquet(f"{folder}/t")
        cases = {
            "integers": ("number", []),
            "text": ("text", []),
            "text, 100 groups": ("text", ["country"]),
        }
        rows = ((name, *compare(frame, *case)) for name, case in cases.items())
        java = spark.sparkContext._jvm.org.apache.spark.sql.catalyst.util
        theirs = java.HyperLogLogPlusPlusHelper(DEVIATION).trueRsd()
        print_table(
            f"Seconds for {ROWS:,} rows of Parquet on `local[2]`. The standard error is "
            f"{sketches.init().describe()['standard_error']:.2%} for us, "
            f"and {theirs:.2%} for Spark",
            ["Counted", "`sketches.count`", "`approx_count_distinct`", "Ours / best"],
            rows,
        )
    spark.stop()


if __name__ == "__main__":
    main()
