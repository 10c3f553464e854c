"""Makes a violating case into a scenario that replays from any folder."""

from typing import Any

import numpy as np

from sim.scenario import Scenario, load_scenario
from sim.streams import GeneratedStream, Stream, batches
from sim.verification.findings import Finding
from sim.verification.shrinking import MOST_LISTED
from sim.verification.sketch_under_test import scattered


def of_finding(
    base: Scenario,
    finding: Finding,
) -> Scenario:
    """One process with the keys on which a law is violated."""
    keys, weights, size = finding.keys.keys, finding.keys.weights, len(finding.keys)
    stream: dict[str, Any] = {"values": keys.tolist()}
    data: dict[str, Any] = {"name": f"{base.name}-counterexample", "processes": 1}
    if base.seed:
        data["seed"] = base.seed
    if weights is not None:
        stream["weights"] = weights.tolist()
    elif size > MOST_LISTED and np.array_equal(keys, np.arange(size)):
        stream = {"generate": {"kind": "sequential", "length": size}}
    elif size > MOST_LISTED:
        for seed in (0, base.seed):
            if np.array_equal(keys, scattered(size, seed)):
                data["seed"] = seed
                stream = {"generate": {"kind": "sequential", "length": size, "scatter": True}}
    sketch = base.sketch.model_dump(exclude_unset=True, exclude_none=True) | {"seed": finding.seed}
    calls = {"calls": list(finding.violation.calls)} if finding.violation.calls else {}
    return load_scenario(data | {"sketch": sketch, "stream": stream} | calls)


def self_contained(case: Scenario, stream: Stream | None) -> Scenario:
    """A short stream is written out as its keys, and paths are made absolute."""
    keys, folder = case.stream, case.document.folder
    if stream is None:
        assert keys.generate is not None
        stream = GeneratedStream(keys.generate, case.seed, keys.limit)
    overrides: dict[str, Any] = {"name": f"{case.name}-counterexample"}
    if stream.length <= MOST_LISTED and keys.time is None:
        parts = list(batches(stream))
        listed: dict[str, Any] = {"values": [key for part in parts for key in part.keys.tolist()]}
        if weights := [
            w for part in parts if part.weights is not None for w in part.weights.tolist()
        ]:
            listed["weights"] = weights
        if case.window:
            written = case.document.data["stream"]
            listed |= {key: written[key] for key in ("rate", "delay") if written.get(key)}
        overrides["stream"] = listed | {"sharding": keys.sharding, "order": keys.order}
    elif keys.files:
        overrides["stream.files"] = [n if "://" in n else str(folder / n) for n in keys.files]
    is_list = isinstance(case.document.data.get("topology"), list)
    for number, topology in enumerate(case.topology):
        if topology.file:
            key = f"topology[{number}].file" if is_list else "topology.file"
            overrides[key] = str(folder / topology.file)
    data = case.document.with_overrides(overrides).data
    return load_scenario({key: data[key] for key in case.key_names() if data.get(key) is not None})
