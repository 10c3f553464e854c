"""The parts that every stored format shares."""
