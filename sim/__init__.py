"""The simulator and the `distinctly` command.

    result = sim.run("quickstart", {"network.loss": 0.3})
    assert result.identical

The names are imported when first used, so that commands that need none of them start quickly.
"""

import importlib
from typing import TYPE_CHECKING

from sketches import InputError

if TYPE_CHECKING:
    from sim.algorithms import OutsideSketch
    from sim.results import Result, Run
    from sim.running import run, run_async
    from sim.scenario import Scenario, load_scenario
    from sim.sweeps import Sweep, sweep
    from sim.verification.api import verify
    from sim.verification.outcome import Verification

__all__ = [
    "InputError",
    "OutsideSketch",
    "Result",
    "Run",
    "Scenario",
    "Sweep",
    "Verification",
    "load_scenario",
    "run",
    "run_async",
    "sweep",
    "verify",
]

_HOMES = {
    "OutsideSketch": "algorithms",
    "Result": "results",
    "Run": "results",
    "Scenario": "scenario",
    "Sweep": "sweeps",
    "Verification": "verification.outcome",
    "load_scenario": "scenario",
    "run": "running",
    "run_async": "running",
    "sweep": "sweeps",
    "verify": "verification.api",
}

if not TYPE_CHECKING:  # a type checker that saw these would accept any name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'sim' has no attribute {name!r}")
        return getattr(importlib.import_module(f"sim.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
