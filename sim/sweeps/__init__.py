"""Many runs of one scenario, with keys varied and seeds repeated."""

from sim.sweeps.api import sweep
from sim.sweeps.grid import Grid, describe, label, parse_axis
from sim.sweeps.measuring import Measurement
from sim.sweeps.rows import Row
from sim.sweeps.running import Sweep

__all__ = ["Grid", "Measurement", "Row", "Sweep", "describe", "label", "parse_axis", "sweep"]
