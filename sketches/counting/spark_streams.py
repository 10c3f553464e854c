"""Spark Structured Streaming: each micro-batch is counted as any frame is, and added to a folder.

A batch that Spark replays adds nothing, so its delivery at least once is enough.
"""

import os
from collections.abc import Callable, Mapping
from typing import Any

from sketches.counting.run import Run
from sketches.errors import InputError
from sketches.keywords import Destination
from sketches.messages import Advice, OptionName


def start_query(
    frame: Any,
    checkpoint: Destination | None,
    arguments: Mapping[str, Any],
    count: Callable[..., Any],
) -> Any:
    if not (hasattr(type(frame), "mapInArrow") and frame.isStreaming):
        raise InputError(OptionName("checkpoint"), " goes with a streaming Spark frame.")
    if checkpoint is None or arguments.get("into") is None:
        raise InputError(
            "a streaming frame has no end.",
            Advice(
                "Pass ",
                OptionName("into"),
                " and ",
                OptionName("checkpoint"),
                " to count it as it runs, through foreachBatch.",
            ),
        )
    for option in ("save", "output", "top"):
        if arguments.get(option) is not None:
            raise InputError(
                OptionName(option),
                " would see one batch of the stream at a time. Merge the folder instead.",
            )
    from sketches.counting.spark import chosen_columns

    # What is wrong with the options is said here, and not from within a query that has failed.
    run = Run.of(arguments)
    run.options.refuse_those_for_files()
    chosen_columns(frame, run.options)
    run.destinations.check(run.empty)

    def add(batch: Any, _number: int) -> None:
        count(batch, **arguments)

    return (
        frame.writeStream.foreachBatch(add)
        .option("checkpointLocation", os.fspath(checkpoint))
        .start()
    )
