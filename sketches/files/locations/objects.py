"""What is known of an object in a store or on a web server, and what their clients share."""

import os
import re
from collections import deque
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeVar

from sketches.errors import InputError
from sketches.messages import Advice

_Given = TypeVar("_Given")
_Made = TypeVar("_Made")

_REQUESTS_AT_ONCE = 32
_KEPT_SIZE = 1 << 26
_SECRET_NAMES = re.compile("(AWS|GOOGLE|AZURE)_.*(KEY|SECRET|TOKEN|SAS|CONNECTION).*")


class Version(NamedTuple):
    """What changes when an object is replaced."""

    size: int | None  # a web server need not tell
    tag: str | None


class Allowance:
    """Memory for the heads and footers of all the objects of a count, so as to fetch them once."""

    def __init__(self) -> None:
        self._left = _KEPT_SIZE

    def take(self, size: int) -> bool:
        self._left -= size  # a race between threads lets a block too many through, at worst
        return self._left >= 0


@dataclass(frozen=True, repr=False)
class RemoteObject:
    """As text it has neither a password nor a query, so a message may show it."""

    root: str  # the scheme, and the bucket or host
    key: str
    signed: str = ""  # for a web server, the URL as it was given
    version: Version | None = None  # the one that is read; None until the object is found
    has_ranges: bool = True  # if not, it is read from a copy
    is_table: bool = False  # the root of a Delta table
    kept: list[tuple[int, bytes]] = field(default_factory=list, compare=False)  # with offsets
    allowance: Allowance | None = field(default=None, compare=False)
    copy: Any = field(default=None, compare=False)  # a `copies.Copy`; workers make their own

    def __str__(self) -> str:
        return f"{self.root}/{self.key}"

    __repr__ = __str__

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker fetches for itself, with credentials of its own."""
        fields = self.root, self.key, self.signed, self.version, self.has_ranges, self.is_table
        return type(self), fields

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    @property
    def size(self) -> int:
        """0 if it is not known."""
        return (self.version and self.version.size) or 0

    def at(self, key: str, **changes: Any) -> Self:
        return replace(self, key=key, kept=[], **changes)

    def keep(self, start: int, data: bytes) -> None:
        if self.allowance and self.allowance.take(len(data)):
            self.kept.append((start, data))


class DeniedError(InputError):
    """The credentials may still allow something else."""


class OddKeyError(InputError):
    """A key has `//`, a part `.` or `..`, or a control character, all of which obstore refuses."""


def odd_key(key: str) -> OddKeyError:
    return OddKeyError(
        f"the key {key!r} has an empty part, a part of dots or a control character, "
        "which the store's client refuses.",
        Advice("Rename it, or name only the other objects."),
    )


def changed() -> InputError:
    return InputError("it was replaced while it was read.", Advice("Count it again."))


def untrusted(text: str, variable: str = "SSL_CERT_FILE") -> InputError | None:
    """If that is what a client's error says, in the words of OpenSSL or of rustls."""
    if not re.search(r"certificate verify failed|(?i:invalid ?(peer )?certificate)", text):
        return None
    if re.search(r"mismatch|NotValidForName|not valid for", text):
        return InputError("the server's certificate is for another host name.")
    if re.search(r"(?i)expired|not yet valid|NotValidYet", text):
        return InputError("the server's certificate has expired, or is not yet valid.")
    return InputError(f"the server's certificate is not trusted. {variable} names those that are.")


def without_secrets(text: str) -> str:
    """The gist of a client's error, with no reply's body, query, password or credential."""
    gist = re.split(r"\n\nDebug source|<\?xml|<Error>", text)[0]
    gist = re.sub(r"(\w://)[^/\s]*@", r"\1", re.sub(r"(\w://[^\s?]*)\?\S*", r"\1", gist))
    for name, value in os.environ.items():
        if _SECRET_NAMES.fullmatch(name) and len(value) > 3:
            gist = gist.replace(value, f"${name}")
    return " ".join(gist.split())[:1000].rstrip(".: ")


def in_parallel(
    work: Callable[[_Given], _Made], items: Iterable[_Given], at_once: int = _REQUESTS_AT_ONCE
) -> Generator[_Made, None, None]:
    """As `map`, for work that waits on a network. It runs a bounded way ahead."""
    from concurrent.futures import Future, ThreadPoolExecutor

    threads = ThreadPoolExecutor(at_once)
    coming: deque[Future[_Made]] = deque()
    try:
        for item in items:
            coming.append(threads.submit(work, item))
            if len(coming) > 2 * at_once:
                yield coming.popleft().result()
        while coming:
            yield coming.popleft().result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
