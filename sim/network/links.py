"""One direction between two processes: its settings, and a random stream of its own."""

import math
from statistics import NormalDist

from sim.randomness import RandomStream
from sim.scenario.network_keys import LinkKeys, LongTailedLatency, NetworkKeys
from sim.scenario.values import MILLISECOND

_NORMAL = NormalDist()
_NORMAL_P99 = _NORMAL.inv_cdf(0.99)


class Link:
    __slots__ = ("clear_at", "keys", "latest", "random")

    def __init__(self, keys: LinkKeys, random: RandomStream) -> None:
        self.keys = keys
        self.random = random
        self.clear_at = 0
        """When the last seed or sketch is through both queues, as the sender sees it."""
        self.latest = -1
        """The highest number of a message that has arrived."""

    def draw_delay(self) -> int:
        keys, latency = self.keys, self.keys.latency
        if isinstance(latency, LongTailedLatency):
            spread = _NORMAL.inv_cdf(self.random.uniform()) / _NORMAL_P99
            factor = math.pow(latency.p99 / latency.median, spread)
            delay = min(round(latency.median * factor), latency.max)
        else:
            delay = latency.min + self._up_to(latency.max - latency.min)
        delay += self._up_to(keys.jitter)
        if self.random.chance(keys.reorder):
            delay += self._up_to(8 * max(delay, MILLISECOND))
        return delay

    def _up_to(self, most: int) -> int:
        return self.random.below(most + 1) if most else 0


class Links(dict[tuple[int, int], Link]):
    """By sender and receiver, each made when it is first used."""

    def __init__(self, keys: NetworkKeys, seed: int) -> None:
        super().__init__()
        self._keys = keys
        self._seed = seed
        self._ends = [
            (
                frozenset(link.between or link.senders or ()),
                frozenset(link.between or link.receivers or ()),
            )
            for link in keys.links
        ]
        self._overridden: dict[tuple[int, ...], LinkKeys] = {(): keys}

    def __missing__(self, ends: tuple[int, int]) -> Link:
        sender, receiver = ends
        matching = tuple(
            number
            for number, (senders, receivers) in enumerate(self._ends)
            if (not senders or sender in senders) and (not receivers or receiver in receivers)
        )
        if matching not in self._overridden:
            keys: LinkKeys = self._keys
            for number in matching:
                keys = self._keys.links[number].applied_to(keys)
            self._overridden[matching] = keys
        link = self[ends] = Link(self._overridden[matching], RandomStream(self._seed, *ends))
        return link
