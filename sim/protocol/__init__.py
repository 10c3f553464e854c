"""The protocols, as state machines without I/O: events in, messages and timers out."""
