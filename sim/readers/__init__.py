"""Files as people save them, read as batches of values.

A file is opened (opening.py), a look at its head gives a reader for its format (delimited.py,
jsonl.py, parquet.py), and it is read in one or more partitions (partitions.py).
"""

from sim.readers.batch import Batch
from sim.readers.options import FORMATS, TYPES, ReadOptions
from sim.readers.partitions import Partition, Source, inspect_files, read_batches
from sim.readers.paths import find_files

__all__ = [
    "FORMATS",
    "TYPES",
    "Batch",
    "Partition",
    "ReadOptions",
    "Source",
    "find_files",
    "inspect_files",
    "read_batches",
]
