"""The base class of every sketch, which gathers single values into batches of keys."""

from array import array

from sketches.kernels.definitions.keys import Rule

BATCH = 4096


class Intake:
    def __init__(self, seed: int, rule: Rule, lone_rule: Rule, /) -> None:
        """`rule` keys a tuple and its fields, and `lone_rule` whatever else is added."""
        self.__seed = seed
        self.__rule, self.__lone_rule = rule, lone_rule
        self.__keys = array("Q")

    def add(self, value: object, /) -> None:
        """Count one value. A missing value is skipped."""
        key = (self.__rule if type(value) is tuple else self.__lone_rule)(value, self.__seed)
        if key is not None:
            self.__keys.append(key)
            if len(self.__keys) >= BATCH:
                self._drain()

    def _drain(self) -> None:
        raise NotImplementedError

    def _waiting_keys(self) -> bytes:
        return self.__keys.tobytes()

    def _forget_keys(self, count: int) -> None:
        """Drop only the oldest: another thread may have added more since they were read."""
        del self.__keys[:count]


def speed_up_add(subclass: type[Intake]) -> None:
    """Only a C method gains from being bound to the subclass, so there is nothing to do."""
