"""The algorithms. Each subclasses Sketch and has a line in the registry."""
