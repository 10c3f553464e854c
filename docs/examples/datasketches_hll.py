"""Apache DataSketches' HyperLogLog as an outside sketch (needs `pip install datasketches`).

    distinctly verify quickstart --sketch docs/examples/datasketches_hll.py:Hll

It does not promise to be independent of order, and verify shows where it is not.
"""

from datasketches import hll_sketch, hll_union

LOG_BINS = 12


class Hll:
    def __init__(self, seed):
        self.sketch = hll_sketch(LOG_BINS)  # its hash function takes no seed

    def update(self, keys):
        for key in keys.tolist():
            self.sketch.update(key)

    def merge(self, other):
        union = hll_union(LOG_BINS)
        union.update(self.sketch)
        union.update(other.sketch)
        self.sketch = union.get_result(self.sketch.tgt_type)

    def to_bytes(self):
        return self.sketch.serialize_compact()

    @classmethod
    def from_bytes(cls, data):
        loaded = cls(seed=0)
        loaded.sketch = hll_sketch.deserialize(data)
        return loaded

    def estimate(self):
        return self.sketch.get_estimate()

    def bounds(self):
        return self.sketch.get_lower_bound(2), self.sketch.get_upper_bound(2)
