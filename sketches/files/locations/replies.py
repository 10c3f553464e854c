"""What a web server's reply means, by RFC 9110, "HTTP Semantics"."""

import re
import time
import zlib
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from http.client import responses
from typing import Any
from urllib.parse import unquote, urlsplit

from sketches.errors import InputError
from sketches.files.locations.objects import Version
from sketches.messages import Advice

_PASSING = (408, 429, 500, 502, 503, 504)
# A date is a strong validator if the reply is a second later by the same clock (8.8.2.2). A minute
# allows for two clocks, and for an export that is dated when its making starts.
_SECONDS_UNCHANGED = 60
_PAGE_START = re.compile(
    rb"(?is)(?:\s|<\?xml[^>]*>|<!--.*?-->)*+<(!doctype\s+html|html|head|body)[\s>]"
)
_PAGE_TAG = re.compile(
    rb"(?i)<(!doctype|html|head|body|script|meta|title|form|div|span|h[1-6]|p|a|b|br|table)[\s>/]"
)


class SetbackError(Exception):
    """Another try may succeed. The arguments are what happened, and the pause that was asked."""


def check_status(reply: Any, allowed: tuple[int, ...]) -> None:
    answer = f"the server answers {reply.status} {responses.get(reply.status, '')}".rstrip()
    if reply.status in _PASSING:
        raise SetbackError(answer, _asked_pause(reply))
    if reply.status not in allowed:
        hint = " If the URL is signed, it may have expired." * (reply.status in (400, 401, 403))
        raise InputError(f"{answer}.{hint}")


def check_body(reply: Any) -> None:
    """It must have a certain end, and a coding that its first bytes tell."""
    if reply.status == 200 and reply.length_remaining is None and not reply.chunked:
        raise InputError(
            "the server marks neither its length nor its end, so a cut connection would pass for "
            "the whole.",
            Advice("Download it, and count the file."),
        )
    coding = reply.headers.get("Content-Encoding", "").lower()
    if coding in ("br", "deflate", "compress"):
        raise InputError(
            f"the server compresses it with {coding}, unasked.", Advice("Download it first.")
        )


def check_is_data(reply: Any, head: bytes, name: str) -> None:
    """A page that signs in or reports an error often comes with the status 200.

    The type alone does not tell, since scripts send their data as text/html by default.
    """
    if reply.headers.get("Content-Encoding", "").lower() == "gzip":
        with suppress(zlib.error):
            head = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(head, 1 << 12)
    head = head[: 1 << 12].removeprefix(b"\xef\xbb\xbf").lstrip()
    says_so = "html" in reply.headers.get("Content-Type", "").partition(";")[0].lower()
    if not (_PAGE_START.match(head) or (says_so and head[:1] == b"<" and _PAGE_TAG.search(head))):
        return
    served = unquote(urlsplit(reply.url or "").path.rpartition("/")[2])
    if served != unquote(name) or not name.lower().endswith((".html", ".htm", ".xhtml")):
        raise InputError(
            "the server sends an HTML page in place of the data, perhaps to have you sign in.",
            Advice("Give a direct or signed URL, or download the file."),
        )


def version(reply: Any) -> Version:
    """It has a tag only if that is a strong validator, under which ranges may be joined."""
    size = reply.headers.get("Content-Length", "")
    if reply.status != 200:
        size = reply.headers.get("Content-Range", "").rpartition("/")[2]
    return Version(int(size) if size.strip().isdecimal() else None, _strong_validator(reply))


def first_byte(reply: Any) -> int:
    if reply.status == 200:
        return 0
    if not (told := re.match(r"(?i)bytes[ =](\d+)-", reply.headers.get("Content-Range", ""))):
        raise InputError("the server sends a part, and does not say which.")
    return int(told[1])


def _strong_validator(reply: Any) -> str | None:
    if tag := reply.headers.get("ETag"):
        return None if tag.upper().startswith("W/") else str(tag)
    modified, now = _time(reply, "Last-Modified"), _time(reply, "Date")
    if modified is None or now is None or now - modified < _SECONDS_UNCHANGED:
        return None
    return str(reply.headers["Last-Modified"])


def _asked_pause(reply: Any) -> float:
    """Retry-After has seconds or a date, which is by the server's clock."""
    if (asked := reply.headers.get("Retry-After", "").strip()).isdecimal():
        return float(asked)
    if (until := _time(reply, "Retry-After")) is None:
        return 0
    return until - (_time(reply, "Date") or time.time())


def _time(reply: Any, header: str) -> int | None:
    with suppress(ValueError, OverflowError):
        if parts := parsedate_tz(reply.headers.get(header, "")):
            return mktime_tz(parts)
    return None
