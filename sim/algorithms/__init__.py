"""The sketch under simulation: one of the library's, or a user's own."""

from sim.algorithms.interface import Algorithm, Seed
from sim.algorithms.library import LibraryAlgorithm
from sim.algorithms.outside import (
    OutsideAlgorithm,
    OutsideSketch,
    OutsideSketchError,
    OutsideSketchHangs,
    import_sketch,
)

__all__ = [
    "Algorithm",
    "LibraryAlgorithm",
    "OutsideAlgorithm",
    "OutsideSketch",
    "OutsideSketchError",
    "OutsideSketchHangs",
    "Seed",
    "import_sketch",
]
