"""`verify`: the laws of the sketch, and then the protocol, at random or exhaustively."""

import secrets
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sim.algorithms import OutsideSketch, OutsideSketchError
from sim.algorithms.watchdog import watchdog
from sim.engines.garbage import rare_collections
from sim.engines.workload import (
    Progress,
    no_progress,
    open_stream,
    refuse_what_the_algorithm_cannot_do,
)
from sim.scenario import ScenarioSource, load_scenario
from sim.scenario.values import suggest
from sim.streams import Stream
from sim.trees import build_topologies
from sim.verification.accuracy import tolerance_in_words
from sim.verification.counterexample import of_finding
from sim.verification.exhaustive import ExhaustiveSearch
from sim.verification.findings import LAWS, Finding
from sim.verification.law_checker import LawChecker
from sim.verification.merge_trees import LEAVES
from sim.verification.outcome import Verification
from sim.verification.random_search import search_variations
from sim.verification.sketch_under_test import SketchUnderTest
from sketches import InputError
from sketches.internal import usable_cores


def verify(
    scenario: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    sketch: type[OutsideSketch] | None = None,
    examples: int = 100,
    law: str | None = None,
    exhaustive: bool = False,
    processes: int = 4,
    depth: int = 2,
    jobs: int | None = 1,
    progress: Progress = no_progress,
) -> Verification:
    """Check the laws of a sketch, then random variations of the scenario, then the scenario itself.

    Args:
        scenario: A YAML file, the name of a shipped scenario, a mapping of keys, or a `Scenario`.
        overrides: Keys to set, as `--set` names them. None removes a key.
        sketch: A class of your own, in place of the scenario's algorithm.
        examples: How many variations to try. It also scales the effort spent on the laws.
        law: Check only this law, and only on the scenario's stream as it is written.
        exhaustive: In place of the variations, run every tree under every schedule of faults.
        processes: With `exhaustive`, how many processes the trees have.
        depth: With `exhaustive`, the most faults in one schedule.
        jobs: With `exhaustive`, how many cores to use, or None for all. With several, a script
            must call this under `if __name__ == "__main__":`.
        progress: Called with the stage, how much is done, and the total if that is known.

    Returns:
        The outcome, with a counterexample if something was violated.

    Raises:
        InputError: The scenario is wrong, the algorithm does not promise identical bytes, or an
            exhaustive check would be too large.

    Example:
        >>> outcome = sim.verify("quickstart", {"stream.limit": 1000}, examples=1)
        >>> outcome.passed, outcome.examples
        (True, 2)
    """
    if law is not None and law not in LAWS:
        raise InputError(f"there is no law {law!r}; {suggest(law, LAWS)}")
    if law is not None and exhaustive:
        raise InputError("check either one law, or everything exhaustively")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")
    base = load_scenario(scenario, overrides)
    if base.sketch.seed is None:  # a counterexample must replay
        base = base.with_overrides({"sketch.seed": secrets.randbits(63)})
    with watchdog.watching() as is_watching, rare_collections():
        subject = SketchUnderTest(base, sketch)
        stream = _checked_stream(subject, progress)
        laws = LawChecker(subject, stream, examples, progress)
        if exhaustive:
            cores = jobs or usable_cores()
            outcome = _exhaustively(subject, laws, processes, depth, cores, progress)
        elif law:
            outcome = _with_finding(Verification(1, {}), laws.replay(law), subject, laws)
        else:
            outcome = _at_random(subject, laws, stream, examples, progress)
    notes = [*outcome.notes, *laws.notes, *subject.algorithm.notes]
    if sketch and not is_watching:
        notes.append("calls had no time limit, which needs the main thread and Unix's alarm signal")
    return replace(
        outcome,
        streams=laws.streams,
        largest=laws.largest,
        form_changes=tuple(sorted(laws.form_changes)),
        tolerance=tolerance_in_words(subject.algorithm),
        notes=tuple(notes),
    )


def _checked_stream(subject: SketchUnderTest, progress: Progress) -> Stream:
    """Refuses a scenario that cannot run, before any time is spent on the laws."""
    scenario, algorithm = subject.scenario, subject.algorithm
    if not algorithm.history_independent:
        raise scenario.error(
            ("sketch", "algorithm"),
            f"{algorithm.name} declares that its bytes depend on the order of its input, "
            "so there is nothing to verify",
        )
    refuse_what_the_algorithm_cannot_do(scenario, algorithm)
    build_topologies(scenario)
    return open_stream(scenario, algorithm, progress)[0]


def _at_random(
    subject: SketchUnderTest, laws: LawChecker, stream: Stream, examples: int, progress: Progress
) -> Verification:
    found = laws.search()
    outcome = Verification(laws.streams, {})
    # A run can show these two laws violated, and its counterexample says more.
    if found is None or (found.violation.law in ("order", "union") and not found.violation.hangs):
        outcome = search_variations(subject.scenario, subject.algorithm, stream, examples, progress)
    return _with_finding(outcome, found, subject, laws)


def _exhaustively(
    subject: SketchUnderTest,
    laws: LawChecker,
    processes: int,
    depth: int,
    jobs: int,
    progress: Progress,
) -> Verification:
    try:
        search = ExhaustiveSearch(subject, processes, depth, jobs, progress)
    except OutsideSketchError:  # the class fails on a few keys, and the laws say more about that
        if found := laws.search():
            return _with_finding(Verification(0, {}), found, subject, laws)
        raise
    with search:
        found, failed = laws.search(), None
        if found is None or not found.violation.hangs:
            failed = search.search_schedules()
        if found is None and failed is None:
            keys = laws.any_keys(laws.largest + LEAVES)
            found = search.search_merge_trees(keys, laws.form_changes)
    violation, counterexample = failed or (None, None)
    outcome = Verification(
        examples=search.tally.schedules,
        counters=dict(search.tally.counters),
        violation=violation,
        counterexample=counterexample,
        notes=tuple(search.notes),
        trees=search.trees,
        schedules=search.tally.schedules,
        covered=tuple(search.covered),
        not_covered=tuple(search.not_covered),
    )
    return _with_finding(outcome, found, subject, laws)


def _with_finding(
    outcome: Verification, found: Finding | None, subject: SketchUnderTest, laws: LawChecker
) -> Verification:
    """A violated law is the result, unless a run has failed too."""
    if found is None:
        return outcome
    if not outcome.passed:
        return replace(outcome, notes=(str(found.violation), *outcome.notes))
    return replace(
        outcome,
        examples=laws.streams,
        violation=str(found.violation),
        counterexample=of_finding(subject.scenario, found),
        law=found.violation.check,
    )
