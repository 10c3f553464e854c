"""Web servers, through urllib3. They promise less than stores do: not even ranges or a size."""

import random
import re
import time
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from threading import Event
from typing import IO, Any, TypeVar
from urllib.parse import unquote_to_bytes, urlsplit
from urllib.request import getproxies, proxy_bypass

import urllib3
from urllib3 import exceptions

from sketches.errors import InputError
from sketches.files.locations import replies
from sketches.files.locations.copies import Copy
from sketches.files.locations.objects import RemoteObject, changed, untrusted
from sketches.files.locations.replies import SetbackError
from sketches.messages import Advice

_Object = TypeVar("_Object", bound=RemoteObject)

PAUSES = (0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 4.0)  # in seconds, at most, between the tries of a request
_LONGEST_PAUSE = 120  # that a server may ask for
_CONNECTIONS = 64
_STEP = 1 << 16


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
        except SetbackError as error:
            problem, asked = error.args
        except exceptions.HTTPError as error:
            problem, asked = _problem(error), 0
        if self._failed == len(PAUSES):
            raise InputError(f"{problem}, in each of {len(PAUSES) + 1} tries.")
        if asked > _LONGEST_PAUSE:
            raise InputError(f"{problem}, and asks to wait for {asked:,.0f} seconds. Try later.")
        pause = PAUSES[self._failed] * random.SystemRandom().uniform(0.5, 1)
        time.sleep(max(pause, asked))
        self._failed += 1


class Site:
    def __init__(self, root: str) -> None:
        scheme, _, host = root.partition("://")
        options: Any = {"maxsize": _CONNECTIONS, "timeout": urllib3.Timeout(connect=10, read=30)}
        self._pool = urllib3.PoolManager(**options)
        if (proxy := getproxies().get(scheme)) and not proxy_bypass(host):
            proxy = proxy if "://" in proxy else f"http://{proxy}"
            login = _login(proxy, "Proxy-Authorization")
            try:
                self._pool = urllib3.ProxyManager(proxy, proxy_headers=login, **options)
            except ValueError:  # its text may hold a password
                problem = "a SOCKS proxy" if proxy.lower().startswith("socks") else "no valid URL"
                raise InputError(
                    f"{scheme.upper()}_PROXY names {problem}, and only an HTTP proxy can be used. "
                    "Name one, or put this host in NO_PROXY."
                ) from None

    def find(self, url: _Object, head_size: int, given_up: Event) -> _Object:
        """With its version and its first bytes, or with all of it if ranges cannot be joined.

        Not by HEAD, for which a URL is seldom signed.
        """
        tries = _Tries()
        wanted: range | None = range(head_size)
        while True:
            with tries.one(), self._request(url, wanted) as reply:
                if reply.status == 200:
                    return _downloaded(url, _chunks(reply, url, given_up))
                version = replies.version(reply)
                if reply.status == 416:  # some servers refuse a range that ends past the file
                    is_shorter = wanted and version.size and version.size < len(wanted)
                    wanted = range(version.size or 0) if is_shorter else None
                    continue
                head = reply.read(head_size) if replies.first_byte(reply) == 0 else b""
                replies.check_is_data(reply, head, url.name)
                if version.tag and version.size is not None:
                    url.keep(0, head)
                    return replace(url, version=version)
                if len(head) == version.size:
                    return _downloaded(url, iter([head]))
                wanted = None

    def fetch(self, url: RemoteObject, start: int, stop: int) -> bytes:
        tries, parts = _Tries(), []
        while start < stop:
            with tries.one(), self._resume(url, range(start, stop)) as reply:
                at = replies.first_byte(reply)
                if at > start:
                    raise InputError("the server sends other bytes than those asked for.")
                while start < stop and (data := reply.read(min(_STEP, stop - at))):
                    at += len(data)
                    if at > start:
                        parts.append(data[start - at :])
                        start = at
                        tries.progressed()
                if start < stop:
                    raise SetbackError("the server sends less than was asked for", 0)
        return b"".join(parts)

    def open_whole(self, url: RemoteObject) -> IO[bytes]:
        copy: Copy = url.copy or _download_again(self, url)
        return copy.open()

    def download(self, url: RemoteObject) -> Copy:
        tries = _Tries()
        while True:
            with tries.one(), self._request(url) as reply:
                return Copy(_chunks(reply, url, Event()), None)

    def put(self, url: RemoteObject, data: bytes) -> None:
        tries = _Tries()
        while True:
            with tries.one(), self._request(url, body=data):
                return

    @contextmanager
    def _resume(self, url: RemoteObject, wanted: range) -> Iterator[Any]:
        """A reply from the version that was found at first."""
        with self._request(url, wanted) as reply:
            assert url.version is not None
            size, tag = replies.version(reply)
            sizes = {size, url.version.size} - {None}
            if reply.status == 416 or tag != url.version.tag or len(sizes) > 1:
                replies.check_is_data(reply, reply.read(_STEP), url.name)
                raise changed()
            yield reply

    @contextmanager
    def _request(
        self, url: RemoteObject, wanted: range | None = None, body: bytes | None = None
    ) -> Iterator[Any]:
        headers = {"User-Agent": "distinctly", "Accept-Encoding": "identity"}
        headers |= _login(url.signed, "Authorization")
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
            if body is None:
                replies.check_status(reply, (200, 206, 416) if wanted else (200,))
                replies.check_body(reply)
            else:
                replies.check_status(reply, (200, 201, 204))
            yield reply
        finally:
            reply.close()  # one that was read to its end has given its connection back
            reply.release_conn()


def _chunks(reply: Any, url: RemoteObject, given_up: Event) -> Iterator[bytes]:
    chunk = reply.read(_STEP)
    replies.check_is_data(reply, chunk, url.name)
    while chunk:
        yield chunk
        if given_up.is_set():
            raise InputError("the download was given up.")
        chunk = reply.read(_STEP)


def _downloaded(url: _Object, chunks: Iterator[bytes]) -> _Object:
    copy = Copy(chunks, url.allowance)
    return replace(url, version=copy.version, has_ranges=False, copy=copy)


@lru_cache(maxsize=2)
def _download_again(site: Site, url: RemoteObject) -> Copy:
    """On a worker, which is sent no contents, and may be given several parts of one object."""
    copy = site.download(url)
    if copy.version != url.version:
        raise InputError(
            "a worker's download differs from the first.",
            Advice("Count it on one machine, or download it."),
        )
    return copy


def _login(url: str, header: str) -> dict[str, str]:
    """In UTF-8, as curl and browsers send it."""
    with suppress(ValueError):
        if (parts := urlsplit(url)).username is not None:
            login = f"{parts.username}:{parts.password or ''}".encode(errors="surrogateescape")
            return {header: f"Basic {b64encode(unquote_to_bytes(login)).decode()}"}
    return {}


def _problem(error: Exception) -> str:
    """In words of our own, as urllib3's hold the query."""
    cause = getattr(error, "reason", None) or error
    secure = cause.original_error if isinstance(cause, exceptions.ProxyError) else cause
    if isinstance(secure, exceptions.SSLError) and (refusal := untrusted(str(secure))):
        raise refusal from None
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
