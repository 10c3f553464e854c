"""Web servers, through urllib3. They promise less than stores do: not even ranges or a size."""

import io
import random
import re
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import IO, TYPE_CHECKING, Any, TypeVar, cast
from urllib.parse import unquote, urlsplit
from urllib.request import getproxies, proxy_bypass

import urllib3
from urllib3 import exceptions

from sketches.errors import InputError
from sketches.files.locations.objects import RemoteObject, Version, changed

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_Object = TypeVar("_Object", bound=RemoteObject)

PAUSES = (0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 4.0)  # in seconds, at most, between the tries of a request
_LONGEST_PAUSE = 30
_PASSING = (408, 429, 500, 502, 503, 504)
_CONNECTIONS = 64
_STEP = 1 << 16


class _SetbackError(Exception):
    """Another try may succeed. The arguments are what happened, and the pause that was asked."""


class _Tries:
    """Each `with tries.one()` that meets a setback pauses, until there have been too many."""

    def __init__(self) -> None:
        self._failed = 0

    def progressed(self) -> None:
        self._failed = 0

    @contextmanager
    def one(self) -> Iterator[None]:
        try:
            yield
            return
        except _SetbackError as error:
            problem, asked = error.args
        except exceptions.HTTPError as error:
            problem, asked = _problem(error), 0
        if self._failed == len(PAUSES):
            raise InputError(f"{problem}, in each of {len(PAUSES) + 1} tries.")
        pause = PAUSES[self._failed] * random.SystemRandom().uniform(0.5, 1)
        time.sleep(max(pause, min(asked, _LONGEST_PAUSE)))
        self._failed += 1


class Site:
    def __init__(self, root: str) -> None:
        scheme, _, host = root.partition("://")
        how: Any = {"maxsize": _CONNECTIONS, "timeout": urllib3.Timeout(connect=10, read=30)}
        self._pool = urllib3.PoolManager(**how)
        if (proxy := getproxies().get(scheme)) and not proxy_bypass(host):
            proxy = proxy if "://" in proxy else f"http://{proxy}"
            login = urllib3.make_headers(proxy_basic_auth=_login(proxy))
            self._pool = urllib3.ProxyManager(proxy, proxy_headers=login, **how)

    def find(self, url: _Object, head_size: int) -> _Object:
        """With its version and its first bytes. Not by HEAD, for which a URL is seldom signed."""
        tries = _Tries()
        while True:
            with tries.one(), self._request(url, range(head_size)) as reply:
                if reply.status == 416:
                    return replace(url, version=Version(0, None))
                version = _version(reply)
                is_whole = version.size is not None and version.size <= head_size
                head = reply.read() if is_whole or reply.status == 206 else b""
                if is_whole and len(head) == version.size:
                    url.keep(0, head)
                    return replace(url, version=version)
                # Without a tag, ranges of two versions could be taken for one file.
                if reply.status != 206 or version.size is None or not version.tag:
                    return replace(url, version=version, has_ranges=False)
                if _start(reply) == 0:
                    url.keep(0, head)
                return replace(url, version=version)

    def fetch(self, url: RemoteObject, start: int, stop: int) -> bytes:
        tries, parts = _Tries(), []
        while start < stop:
            with tries.one(), self.resume(url, range(start, stop)) as reply:
                at = _start(reply)
                if at > start:
                    raise InputError("the server sends other bytes than those asked for.")
                while start < stop and (data := reply.read(min(_STEP, stop - at))):
                    at += len(data)
                    if at > start:
                        parts.append(data[start - at :])
                        start = at
                        tries.progressed()
                if start < stop:
                    raise _SetbackError("the server sends less than was asked for", 0)
        return b"".join(parts)

    def open_whole(self, url: RemoteObject) -> IO[bytes]:
        return cast(IO[bytes], _Download(self, url))

    def put(self, url: RemoteObject, data: bytes) -> None:
        tries = _Tries()
        while True:
            with tries.one(), self._request(url, body=data):
                return

    @contextmanager
    def resume(self, url: RemoteObject, wanted: range | None) -> Iterator[Any]:
        """A reply from the version that was found at first."""
        with self._request(url, wanted) as reply:
            assert url.version is not None
            size, tag = _version(reply)
            sizes = {size, url.version.size} - {None}
            if reply.status == 416 or tag != url.version.tag or len(sizes) > 1:
                raise changed()
            yield reply

    @contextmanager
    def _request(
        self, url: RemoteObject, wanted: range | None = None, body: bytes | None = None
    ) -> Iterator[Any]:
        headers = urllib3.make_headers(basic_auth=_login(url.signed), user_agent="distinctly")
        headers["Accept-Encoding"] = "identity"
        if wanted:
            headers["Range"] = f"bytes={wanted.start}-{wanted.stop - 1}"
        reply = self._pool.request(
            "GET" if body is None else "PUT",
            re.sub(r"^(\w+://)[^/?#]*@", r"\1", url.signed),
            body=body,
            headers=headers,
            # Its own retries would write the query to the log.
            retries=urllib3.Retry(
                None, 0, 0, 10, other=0, respect_retry_after_header=False, raise_on_redirect=False
            ),
            redirect=body is None,
            preload_content=False,
            decode_content=False,
        )
        try:
            _check(reply, is_download=body is None)
            yield reply
        finally:
            reply.close()  # one that was read to its end has given its connection back
            reply.release_conn()


class _Download(io.RawIOBase):
    """From a server without ranges. After a cut it starts again, and checks what it passes."""

    def __init__(self, site: Site, url: RemoteObject) -> None:
        self._chunks = self._download(site, url)
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        view, filled = memoryview(buffer), 0
        while filled < len(view) and (rest := self._rest or memoryview(next(self._chunks, b""))):
            size = min(len(view) - filled, len(rest))
            view[filled : filled + size], self._rest = rest[:size], rest[size:]
            filled += size
        return filled

    def close(self) -> None:
        self._chunks.close()
        super().close()

    @staticmethod
    def _download(site: Site, url: RemoteObject) -> Any:
        tries, given, checksum = _Tries(), 0, 0
        while True:
            with tries.one(), site.resume(url, None) as reply:
                passed = again = 0
                while passed < given and (data := reply.read(min(_STEP, given - passed))):
                    passed, again = passed + len(data), zlib.crc32(data, again)
                if (passed, again) != (given, checksum):
                    raise changed()
                while data := reply.read(_STEP):
                    given, checksum = given + len(data), zlib.crc32(data, checksum)
                    tries.progressed()
                    yield data
                if url.size not in (0, given):
                    raise _SetbackError("the server sends less than was asked for", 0)
                return


def _check(reply: Any, is_download: bool) -> None:
    from http.client import responses

    answer = f"the server answers {reply.status} {responses.get(reply.status, '')}".rstrip()
    if reply.status in _PASSING:
        asked = reply.headers.get("Retry-After", "")
        raise _SetbackError(answer, int(asked) if asked.isdecimal() else 0)
    if reply.status not in ((200, 206, 416) if is_download else (200, 201, 204)):
        hint = " If the URL is signed, it may have expired." * (reply.status in (400, 401, 403))
        raise InputError(f"{answer}.{hint}")
    if is_download and reply.status == 200 and reply.length_remaining is None and not reply.chunked:
        raise InputError(
            "the server marks neither its length nor its end, so a cut connection would pass for "
            "the whole. Download it, and count the file."
        )
    # Those of files are told by their first bytes.
    coding = reply.headers.get("Content-Encoding", "").lower()
    if is_download and coding in ("br", "deflate", "compress"):
        raise InputError(f"the server compresses it with {coding}, unasked. Download it first.")


def _version(reply: Any) -> Version:
    size = reply.headers.get("Content-Length", "")
    if reply.status != 200:
        size = reply.headers.get("Content-Range", "").rpartition("/")[2]
    tag = reply.headers.get("ETag") or reply.headers.get("Last-Modified")
    return Version(int(size) if size.isdecimal() else None, tag)


def _start(reply: Any) -> int:
    if reply.status == 200:
        return 0
    if not (told := re.match(r"bytes[ =](\d+)-", reply.headers.get("Content-Range", ""))):
        raise InputError("the server sends a part, and does not say which.")
    return int(told[1])


def _login(url: str) -> str | None:
    with suppress(ValueError):
        if (parts := urlsplit(url)).username is not None:
            return f"{unquote(parts.username)}:{unquote(parts.password or '')}"
    return None


def _problem(error: Exception) -> str:
    """In words of our own, as urllib3's hold the query."""
    cause = getattr(error, "reason", None) or error
    if isinstance(cause, exceptions.SSLError) and "CERTIFICATE_VERIFY_FAILED" in str(cause):
        raise InputError(
            "the server's certificate is not trusted. SSL_CERT_FILE names those that are."
        ) from None
    if isinstance(cause, exceptions.LocationValueError):
        raise InputError("it is not a valid URL, or is redirected to one that is not.") from None
    for kind, text in (
        (exceptions.NameResolutionError, "its host is not found"),
        (exceptions.NewConnectionError, "the server cannot be reached"),
        (exceptions.ProxyError, "the proxy cannot be reached"),
        (exceptions.TimeoutError, "the server does not answer in time"),
        (exceptions.SSLError, "the secure connection fails"),
    ):
        if isinstance(cause, kind):
            return text
    return "the connection is cut part-way"
