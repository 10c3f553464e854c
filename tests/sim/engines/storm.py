"""Every fault at once, on 200 processes. benchmarks/faults.py runs it for many more seeds."""

import sim
from sim.trees import build_topologies
from tests.sim.support import small

FAULTS = ("lost", "duplicated", "corrupted", "reordered", "blocked", "crashes", "restarts")


def storm(topology, seed):
    """Returns the run with faults, and the one without."""
    stream = {"generate": {"length": 20_000, "distinct": 10_000}}
    calm = sim.load_scenario(small(processes=200, topology=topology, seed=seed, stream=stream))
    tree = build_topologies(calm)[0].tree
    inner = [process for process in tree.preorder if tree.children[process]]
    victims = inner[1 :: len(inner) // 4 + 1] or inner  # a star's only inner node is its root
    # With a child of the root, or a slow broadcast could reach the others only after the healing.
    cut_off = sorted({tree.children[0][-1], 1, 2, 3, *range(100, 120)})
    keys = {
        "network": {
            "latency": "5ms",
            "jitter": "5ms",
            "loss": "30%",
            "duplicate": "20%",
            "corrupt": "5%",
        },
        "faults": [
            {"partition": cut_off, "at": "0s", "heal": "1s"},
            {"crash": victims, "at": "40ms", "restart": "700ms"},
        ],
    }
    return sim.run(calm, keys).runs[0], sim.run(calm).runs[0]
