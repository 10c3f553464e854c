"""URLs: how they are written, and which client opens each. Clients are imported on use."""

import os
import re
from functools import cache
from typing import IO, TYPE_CHECKING, cast

from sketches.errors import InputError
from sketches.files.locations.objects import Allowance, RemoteObject

if TYPE_CHECKING:
    from sketches.files.locations.buckets import Bucket
    from sketches.files.locations.web import Site

_WEB_SCHEMES = ("http", "https")
_BUCKET_SCHEMES = ("s3", "s3a", "gs", "az", "abfs", "abfss")


class Url(RemoteObject):
    """An object together with the client that reaches it."""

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

    def open(self, mode: str = "rb", buffering: int = 0) -> IO[bytes]:
        """As `Path.open`, to read. Reads are short only at the end."""
        from sketches.files.locations.ranges import RangedFile

        if self.has_ranges:
            return cast(IO[bytes], RangedFile(self, self.store.fetch))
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
