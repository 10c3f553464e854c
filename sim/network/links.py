"""One direction between two processes: its settings, and a random stream of its own."""

import math
from statistics import NormalDist

from sim.randomness import RandomStream
from sim.scenario.network_keys import LinkKeys, LongTailedLatency, NetworkKeys
from sim.scenario.values import MILLISECOND

_NORMAL = NormalDist()
_NORMAL_P99 = _NORMAL.inv_cdf(0.99)
_NEVER_DRAWN = RandomStream()


class LinkSettings:
    """A link's keys, read once for all the links that share them."""

    def __init__(self, keys: LinkKeys) -> None:
        self.latency, self.jitter, self.bandwidth = keys.latency, keys.jitter, keys.bandwidth
        self.loss, self.duplicate = keys.loss, keys.duplicate
        self.corrupt, self.reorder = keys.corrupt, keys.reorder
        latency = keys.latency
        varies = isinstance(latency, LongTailedLatency) or latency.min < latency.max
        self.fixed_delay = None if varies or keys.jitter or keys.reorder else latency.max
        self.draws = self.fixed_delay is None or bool(keys.loss or keys.duplicate or keys.corrupt)


class Link:
    __slots__ = ("clear_at", "latest", "random", "settings")

    def __init__(self, settings: LinkSettings, random: RandomStream) -> None:
        self.settings = settings
        self.random = random
        self.clear_at = 0
        """When the last seed or sketch is through both queues, as the sender sees it."""
        self.latest = -1
        """The highest number of a message that has arrived."""

    def draw_delay(self) -> int:
        settings, latency = self.settings, self.settings.latency
        if settings.fixed_delay is not None:
            return settings.fixed_delay
        if isinstance(latency, LongTailedLatency):
            spread = _NORMAL.inv_cdf(self.random.uniform()) / _NORMAL_P99
            factor = math.pow(latency.p99 / latency.median, spread)
            delay = min(round(latency.median * factor), latency.max)
        else:
            delay = latency.min + self._up_to(latency.max - latency.min)
        delay += self._up_to(settings.jitter)
        if self.random.chance(settings.reorder):
            delay += self._up_to(8 * max(delay, MILLISECOND))
        return delay

    def _up_to(self, most: int) -> int:
        return self.random.below(most + 1) if most else 0


class Links:
    """By sender and receiver, each made when it is first used."""

    def __init__(self, keys: NetworkKeys, seed: int, processes: int) -> None:
        self._keys = keys
        self._seed = seed
        self._processes = processes
        self._links: dict[int, Link] = {}
        self._ends = [
            (
                frozenset(link.between or link.senders or ()),
                frozenset(link.between or link.receivers or ()),
            )
            for link in keys.links
        ]
        self._settings: dict[tuple[int, ...], LinkSettings] = {(): LinkSettings(keys)}

    def between(self, sender: int, receiver: int) -> Link:
        ends = sender * self._processes + receiver
        link = self._links.get(ends)
        if link is None:
            settings = self._overridden(sender, receiver) if self._ends else self._settings[()]
            random = RandomStream(self._seed, sender, receiver) if settings.draws else _NEVER_DRAWN
            link = self._links[ends] = Link(settings, random)
        return link

    def clear_at(self, sender: int, receiver: int) -> int:
        """When the sender's last seed or sketch for this receiver is through the queues."""
        link = self._links.get(sender * self._processes + receiver)
        return link.clear_at if link else 0

    def _overridden(self, sender: int, receiver: int) -> LinkSettings:
        matching = tuple(
            number
            for number, (senders, receivers) in enumerate(self._ends)
            if (not senders or sender in senders) and (not receivers or receiver in receivers)
        )
        if matching not in self._settings:
            keys: LinkKeys = self._keys
            for number in matching:
                keys = self._keys.links[number].applied_to(keys)
            self._settings[matching] = LinkSettings(keys)
        return self._settings[matching]
