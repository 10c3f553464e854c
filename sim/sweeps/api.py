"""Sweeping from Python."""

from collections.abc import Iterable, Mapping
from typing import Any

from sim.algorithms import OutsideSketch, PortableSketch
from sim.engines.workload import Progress, no_progress
from sim.scenario import ScenarioSource, load_scenario
from sim.sweeps.grid import Grid
from sim.sweeps.running import Sweep, run_sweep
from sketches import InputError


def sweep(
    scenario: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    repeats: int | None = None,
    sketch: type[OutsideSketch] | None = None,
    measure: bool | None = None,
    calibrate: bool = False,
    jobs: int | None = 1,
    progress: Progress = no_progress,
) -> Sweep:
    """Run a scenario for every combination of some keys' values.

    `vary`, `repeats` and `measure` default to the scenario's own `sweep` section.

    Args:
        scenario: A YAML file, the name of a shipped scenario, a mapping of keys, or a `Scenario`.
        overrides: Keys to set, as `--set` names them. The scenario no longer varies these.
        vary: The values to try for each key, in addition to the keys that the scenario varies.
        repeats: How many seeds each combination runs with, of both the scenario and the sketch.
        sketch: A class of your own, in place of the scenario's algorithm.
        measure: Also time the work on real cores, up to `jobs` of them.
        calibrate: Measure, and let the model build at the measured rate.
        jobs: How many processes to use, or None for one on each core. With several, or when
            measuring, a script must call this under `if __name__ == "__main__":`.
        progress: Called with the stage, how much is done, and the total if that is known.

    Returns:
        A row for each combination and topology. They do not depend on `jobs`.

    Raises:
        InputError: A combination is not a valid scenario, there are too many, or nothing varies.

    Example:
        >>> result = sim.sweep("quickstart", {"topology": "star"}, vary={"processes": [2, 4]})
        >>> [(row.settings, row.messages) for row in result.rows]
        [({'processes': 2}, 4.0), ({'processes': 4}, 12.0)]
    """
    for name, number in (("repeats", repeats), ("jobs", jobs)):
        if number is not None and number < 1:
            raise InputError(f"{name} must be at least 1, not {number}")
    base = load_scenario(scenario, overrides)
    fixed = {".".join(map(str, path)) for path in base.document.overridden}
    axes = {key: values for key, values in base.sweep.vary.items() if key not in fixed}
    for key, values in (vary or {}).items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"cannot vary {key}: expected a list of values, not {values!r}")
        # The items of a NumPy array become plain numbers, which YAML and JSON can hold.
        axes[key] = tuple(values.tolist() if hasattr(values, "tolist") else values)
    portable = PortableSketch(sketch) if sketch else None
    grid = Grid(base, axes, repeats or base.sweep.repeats, portable)
    measured = base.sweep.measure if measure is None else measure
    if not axes and grid.repeats == 1 and not (measured or calibrate or base.sweep.measure):
        raise InputError("nothing to sweep: name a key to vary, or a number of repeats")
    if calibrate and (measure is False or {"costs", "costs.build_rate"} & axes.keys()):
        raise InputError(
            "calibrating measures costs.build_rate, so it can neither vary nor go unmeasured"
        )
    return run_sweep(grid, jobs, measured=measured, calibrated=calibrate, progress=progress)
