"""What a run leaves behind: its outcome, its trace, and what each process did when."""

from sim.results.result import Result, Run, Sample
from sim.results.timeline import Span, State, timeline
from sim.results.trace import EventKind, Recorder, Trace, TraceEvent
from sim.results.windows import Window, WindowFigures

__all__ = [
    "EventKind",
    "Recorder",
    "Result",
    "Run",
    "Sample",
    "Span",
    "State",
    "Trace",
    "TraceEvent",
    "Window",
    "WindowFigures",
    "timeline",
]
