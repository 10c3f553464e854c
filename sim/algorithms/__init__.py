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
from sim.algorithms.portable import NotPortable, PortableSketch

__all__ = [
    "Algorithm",
    "LibraryAlgorithm",
    "NotPortable",
    "OutsideAlgorithm",
    "OutsideSketch",
    "OutsideSketchError",
    "OutsideSketchHangs",
    "PortableSketch",
    "Seed",
    "import_sketch",
]
