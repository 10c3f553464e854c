"""One table, and the ways to write it."""

import csv
import json
import random
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

NAMES = ("user", "number", "country")


def table(rows=30_000):
    chance = random.Random(rows)
    oddities = ["", 'say "hi"', "two\nlines", "a,b", "café", "x\r\ny"]
    return [
        (
            None
            if chance.random() < 0.01
            else f"u{chance.randrange(rows)}{chance.choice(oddities)}",
            chance.randrange(-500, 5000),
            chance.choice(["NZ", "FR", "BR"]),
        )
        for _ in range(rows)
    ]


def write(name, rows, **options):
    path = Path(name)
    if path.suffix == ".parquet":
        columns = dict(zip(NAMES, map(list, zip(*rows, strict=True)), strict=True))
        pq.write_table(pa.table(columns), path, **{"row_group_size": 4000} | options)
    elif path.suffix == ".jsonl":
        path.write_text("".join(json.dumps(dict(zip(NAMES, r, strict=True))) + "\n" for r in rows))
    else:
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter="\t" if path.suffix == ".tsv" else ",").writerows(
                [NAMES, *rows]
            )
    return path
