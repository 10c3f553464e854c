"""Outside sketches: a sound one, and others with a fault each."""

import json


class Sound:
    def __init__(self, seed):
        self.keys = []

    def update(self, keys):
        self.keys = list(dict.fromkeys([*self.keys, *keys.tolist()]))

    def merge(self, other):
        self.keys = list(dict.fromkeys([*self.keys, *other.keys]))

    def to_bytes(self):
        return json.dumps(sorted(self.keys)).encode()

    @classmethod
    def from_bytes(cls, data):
        sketch = cls(0)
        sketch.keys = json.loads(data)
        return sketch

    def estimate(self):
        return len(self.keys)


class KeepsOrder(Sound):
    def to_bytes(self):
        return json.dumps(self.keys).encode()


class Raises(Sound):
    def merge(self, other):
        raise KeyError("planted")
