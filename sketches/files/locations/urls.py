"""Objects in a store or on a web server, and what is asked of the clients that reach them."""

import os
import re
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cache
from typing import IO, TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

from sketches.errors import InputError

if TYPE_CHECKING:
    from sketches.files.locations.buckets import Bucket
    from sketches.files.locations.web import Site

_Given = TypeVar("_Given")
_Made = TypeVar("_Made")

_WEB_SCHEMES = ("http", "https")
_BUCKET_SCHEMES = ("s3", "s3a", "gs", "az", "abfs", "abfss")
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
class Url:
    """As text it has neither a password nor a query, so a message may show it."""

    root: str  # the scheme, and the bucket or host
    key: str
    signed: str = ""  # for a web server, the URL as it was given
    version: Version | None = None  # the one that is read; None until the object is found
    has_ranges: bool = True
    is_table: bool = False  # the root of a Delta table
    kept: list[tuple[int, bytes]] = field(default_factory=list, compare=False)  # with offsets
    allowance: Allowance | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return f"{self.root}/{self.key}"

    __repr__ = __str__

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker fetches for itself, with credentials of its own."""
        return Url, (self.root, self.key, self.signed, self.version, self.has_ranges, self.is_table)

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    @property
    def size(self) -> int:
        """0 if it is not known."""
        return (self.version and self.version.size) or 0

    @property
    def store(self) -> "Bucket | Site":
        return _connect(self.root, os.getpid(), _settings())

    @property
    def bucket(self) -> "Bucket":
        assert not self.signed
        return cast("Bucket", self.store)

    @property
    def site(self) -> "Site":
        assert self.signed
        return cast("Site", self.store)

    def at(self, key: str, **changes: Any) -> "Url":
        return replace(self, key=key, kept=[], **changes)

    def keep(self, start: int, data: bytes) -> None:
        if self.allowance and self.allowance.take(len(data)):
            self.kept.append((start, data))

    def open(self, mode: str = "rb", buffering: int = 0) -> IO[bytes]:
        """As `Path.open`, to read. Reads are short only at the end."""
        from sketches.files.locations.ranges import RangedFile

        if self.has_ranges:
            return cast(IO[bytes], RangedFile(self))
        return self.site.open_whole(self)


def parse(text: str, allowance: Allowance | None = None) -> Url:
    scheme, _, rest = text.partition("://")
    scheme = scheme.lower()
    if scheme in _WEB_SCHEMES:
        place, _, key = re.split("[?#]", rest)[0].partition("/")
        host = place.rpartition("@")[2]
        # What fails here may be the start of a password, so it is not shown.
        if not re.fullmatch(r"([^:\s]+|\[[\w:.%]+\])(:\d{0,5})?", host):
            raise InputError(f"a URL that starts {scheme}:// has no valid host and port")
        return Url(f"{scheme}://{host}", key, text, allowance=allowance)
    if scheme not in _BUCKET_SCHEMES:
        raise InputError(f"{scheme}:// cannot be read; s3://, gs://, az:// and https:// can")
    bucket, _, key = rest.partition("/")
    if not re.fullmatch(r"[\w.-]+" + r"(@[\w.-]+)?" * scheme.startswith("abfs"), bucket):
        raise InputError(
            f"{scheme}:// must be followed by the name of a bucket. "
            "Credentials and endpoints come from the environment."
        )
    if query := re.search(r"\?[\w.-]+=", key):  # any other question mark belongs to a glob
        raise InputError(
            f"{scheme}://{bucket}/{key[: query.start()]} takes no query. "
            "Give a signed URL in its https:// form."
        )
    return Url(f"{scheme}://{bucket}", key, allowance=allowance)


class DeniedError(InputError):
    """The credentials may still allow something else."""


def changed() -> InputError:
    return InputError("it was replaced while it was read. Count it again.")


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


def _settings() -> tuple[tuple[str, str], ...]:
    prefixes = ("AWS_", "GOOGLE_", "AZURE_")
    return tuple((name, os.environ[name]) for name in os.environ if name.startswith(prefixes))


@cache
def _connect(root: str, process: int, settings: object) -> "Bucket | Site":
    """Connections do not outlast a fork, nor a client its settings."""
    try:
        if root.startswith("http"):
            from sketches.files.locations.web import Site

            return Site(root)
        from sketches.files.locations.buckets import Bucket

        return Bucket(root)
    except ImportError:
        raise InputError("a URL needs: pip install 'distinctly[cloud]'") from None
