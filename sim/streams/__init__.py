"""The data of a scenario: generated or read, then dealt into shards."""

from sim.streams.generated import GeneratedStream
from sim.streams.sharding import Shard, Sharding
from sim.streams.stored import StoredStream, read_stream
from sim.streams.stream import BATCH_SIZE, Batch, ExactCounter, Stream, batches

__all__ = [
    "BATCH_SIZE",
    "Batch",
    "ExactCounter",
    "GeneratedStream",
    "Shard",
    "Sharding",
    "StoredStream",
    "Stream",
    "batches",
    "read_stream",
]
