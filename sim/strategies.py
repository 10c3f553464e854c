"""Hypothesis strategies for scenarios and their parts: those that `distinctly verify` uses.

    @given(sim.strategies.scenarios("quickstart"))
    def test_my_sketch(scenario):
        assert sim.run(scenario, sketch=MySketch).identical

Each part is drawn as it would be written in YAML, and shrinks towards being left out.
"""

from functools import lru_cache
from typing import Any

from hypothesis import strategies as st

from sim.scenario import Scenario, ScenarioSource, load_scenario
from sim.scenario.stream_keys import ORDERS, SHARDINGS
from sim.scenario.topology_keys import GRAPHS, TREES

__all__ = ["delays", "faults", "networks", "scenarios", "topologies", "windows"]

_Keys = dict[str, Any]
_LONGEST = 300 * 86_400_000  # milliseconds; a fault's start and length stay within the limit
# Making a strategy costs more than drawing from it.
_remembered = lru_cache(maxsize=128)


def _milliseconds(low: int, high: int) -> st.SearchStrategy[str]:
    return st.integers(low, high).map("{}ms".format)


def _share(most: float) -> st.SearchStrategy[float]:
    return st.integers(1, round(most * 10)).map(lambda tenths: tenths / 10)


@_remembered
def topologies(processes: int) -> st.SearchStrategy[str | _Keys]:
    """A value for `topology`: a named kind, or any tree at all."""

    @st.composite
    def any_tree(draw: st.DrawFn) -> _Keys:
        order = [0, *draw(st.permutations(range(1, processes)))]
        edges = [[order[draw(st.integers(0, i - 1))], order[i]] for i in range(1, processes)]
        return {"edges": edges}

    return st.sampled_from((*TREES, *GRAPHS)) | any_tree()


@_remembered
def networks() -> st.SearchStrategy[_Keys]:
    """A value for `network`, over which a message gets through in the end."""
    long_tailed = st.just({"median": "2ms", "p99": "20ms"})
    return _some_of(
        latency=_milliseconds(0, 10) | long_tailed,
        jitter=_milliseconds(1, 10),
        bandwidth=st.sampled_from(["10Mbit", "100kbit"]),
        loss=_share(0.4),
        duplicate=_share(0.5),
        reorder=_share(0.5),
        corrupt=_share(0.2),
    )


def _some_of(**strategies: st.SearchStrategy[Any]) -> st.SearchStrategy[_Keys]:
    drawn = st.fixed_dictionaries({key: st.none() | values for key, values in strategies.items()})
    return drawn.map(lambda keys: {key: keys[key] for key in strategies if keys[key] is not None})


def _steps(step: float) -> st.SearchStrategy[int]:
    """From a hundredth of a step to three steps, in milliseconds."""
    return st.integers(1, 300).map(lambda percent: min(round(10 * percent * step), _LONGEST))


def delays(step: float) -> st.SearchStrategy[_Keys]:
    """A value for `stream.delay`, given the windows' step in seconds."""
    return _steps(step).flatmap(
        lambda most: st.sampled_from(
            [
                {"min": "0ms", "max": f"{most}ms"},
                {"min": f"{most}ms", "max": f"{most}ms"},
                {"median": f"{max(most // 100, 1)}ms", "p99": f"{most}ms"},
            ]
        )
    )


def windows(step: float) -> st.SearchStrategy[_Keys]:
    """Values for `lateness` and `wait`, the keys of `window` that must not change its bytes."""
    return _some_of(lateness=_steps(step).map("{}ms".format), wait=_milliseconds(0, 200))


@_remembered
def faults(
    processes: int, *, lasting: bool = False, step: float | None = None
) -> st.SearchStrategy[list[_Keys]]:
    """A value for `faults`. Every one ends, unless `lasting` lets a non-root process stay down.

    With the `step` of windows, in seconds, they also strike around the first windows' ends.
    """
    anyone = st.integers(0, processes - 1)

    @st.composite
    def period(draw: st.DrawFn, end: str) -> _Keys:
        # Most runs are over in tens of milliseconds, and take a peer for dead in hundreds.
        start = draw(st.integers(0, 4) | st.integers(0, 100))
        length = draw(st.integers(1, 20) | st.integers(1, 5000))
        if step is not None:
            start += min(draw(st.integers(0, 8)) * round(500 * step), _LONGEST)
            length += draw(st.just(0) | _steps(step))
        return {"at": f"{start}ms", end: f"{start + length}ms"}

    kinds: list[st.SearchStrategy[_Keys]] = [
        st.builds(lambda who, when: {"crash": who, **when}, anyone, period("restart")),
        st.builds(
            lambda who, when, way: {"partition": sorted(who), **when, "direction": way},
            st.sets(anyone, min_size=1),
            period("heal"),
            st.sampled_from(["both", "in", "out"]),
        ),
        st.fixed_dictionaries({"straggler": anyone, "slowdown": st.sampled_from([10, 1000])}),
    ]
    if lasting and processes > 1:
        victim = st.integers(1, processes - 1)
        times = _milliseconds(0, 20) if step is None else _steps(step).map("{}ms".format)
        kinds.append(st.fixed_dictionaries({"crash": victim, "at": times}))
    return st.lists(st.one_of(kinds), max_size=4)


def scenarios(
    base: ScenarioSource,
    *,
    max_processes: int = 24,
    max_elements: int = 100_000,
    overlapping: bool = True,
    lasting: bool = False,
) -> st.SearchStrategy[Scenario]:
    """Variations of a scenario, which keep its sketch, its protocol and the start of its stream.

    With windows, the delays and the lateness vary too.

    Pass `overlapping=False` for a sketch that is not idempotent. `lasting` is as in `faults`.
    """
    scenario = load_scenario(base)
    shardings = [kind for kind in SHARDINGS if overlapping or kind != "overlapping"]
    stream = scenario.stream
    if stream.limit is not None:
        max_elements = min(max_elements, stream.limit)
    if stream.values is not None:
        max_elements = min(max_elements, len(stream.values))

    step = scenario.window.calendar.step.seconds if scenario.window else None

    @st.composite
    def variations(draw: st.DrawFn) -> Scenario:
        processes = draw(st.integers(1, min(scenario.processes, max_processes)))
        overrides: _Keys = {
            "processes": processes,
            "stream.limit": draw(st.integers(0, max_elements)),
            "stream.order": draw(st.sampled_from(ORDERS)),
            "stream.sharding": draw(st.sampled_from(shardings)),
            "topology": draw(topologies(processes)),
            "network": draw(networks()) or None,
            "faults": draw(faults(processes, lasting=lasting, step=step)) or None,
            "seed": draw(st.integers(0, 1000)),
        }
        if scenario.window and step:
            kept = scenario.window.model_dump(exclude={"lateness", "wait"}, exclude_defaults=True)
            overrides["window"] = kept | draw(windows(step))
            overrides["stream.delay"] = draw(st.none() | delays(step))
        return scenario.with_overrides(overrides)

    return variations()
