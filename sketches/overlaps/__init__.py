"""How sets overlap: expressions on sketches, Venn regions, pairs of groups, and retention."""
