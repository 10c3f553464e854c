"""Web servers as RFC 9110 allows them to be, and some that are worse."""

import base64
import gc
import gzip
import pickle
import re
import tempfile
import threading
import time
from email.utils import formatdate
from pathlib import Path

import pytest

import sketches
from sketches import InputError
from sketches.files.locations import web
from tests.services.server import DATE
from tests.services.test_objects import CSV, IDS, sketch_of

SMALL = b"id,n\na,1\nb,1\n"
HTML = {"Content-Type": "text/html; charset=utf-8"}
WEAK = {
    "none": dict,
    "weak tag": lambda: {"ETag": 'W/"1"', "Last-Modified": DATE},
    "always now": lambda: {"Last-Modified": formatdate(usegmt=True)},
    "now, when it began": lambda: {"Last-Modified": formatdate(time.time() - 5, usegmt=True)},
}


@pytest.fixture
def url(server):
    return f"{server.url}/data/t.csv"


@pytest.mark.parametrize("tells_size", [True, False])
@pytest.mark.parametrize(
    ("data", "values"), [(SMALL, ["a", "b"]), (b"", [])], ids=["small", "empty"]
)
def test_a_refused_range_is_not_an_empty_file(server, url, data, values, tells_size):
    def refuse_past_the_end(request):
        if request.range and int(request.range.partition("-")[2]) >= len(data):
            return 416, b"", {"Content-Range": f"bytes */{len(data)}"} if tells_size else {}
        return None

    server.put("t.csv", data)
    server.fault = refuse_past_the_end
    assert sketches.count(url, "id") == sketch_of(values)


def test_a_server_that_refuses_everything_with_416_is_an_error(server, url):
    server.fault = lambda request: (416, b"", {"Content-Range": "bytes */9"})
    with pytest.raises(InputError, match="answers 416"):
        sketches.count(url)


@pytest.mark.parametrize("has_ranges", [True, False])
@pytest.mark.parametrize("validator", WEAK)
def test_without_a_strong_validator_one_download_is_counted(server, url, validator, has_ranges):
    """Each reply is of another version, with the same size and no value in common."""
    server.has_tags, server.headers, server.has_ranges = False, WEAK[validator], has_ranges
    server.fault = lambda _: server.put("t.csv", CSV.replace(b"u", b"%d" % len(server.requests)))
    counted = sketches.count(url, "id")
    assert len(server.requests) == 1 + has_ranges
    assert counted == sketch_of([f"{len(server.requests)}{i:07}" for i in range(60_000)])


def test_an_old_date_lets_ranges_be_joined(server, url):
    server.has_tags, server.headers = False, lambda: {"Last-Modified": DATE}
    server.put("t.csv", CSV)
    assert sketches.count(url, "id") == IDS
    assert all(request.range for request in server.requests)


@pytest.mark.parametrize("framing", ["length", "chunks"])
def test_a_download_that_is_cut_starts_afresh_and_leaves_no_file(server, url, framing, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(Path.cwd()))
    server.has_ranges, server.has_tags, server.framing = False, False, framing
    server.put("t.csv", CSV.replace(b"u", b"v"))
    server.fault = lambda _: "cut" if len(server.requests) == 1 else server.put("t.csv", CSV)
    assert sketches.count(url, "id") == IDS
    gc.collect()
    assert list(Path().iterdir()) == []


def test_a_worker_downloads_once_and_only_the_same_bytes(server, url):
    server.has_ranges = False
    server.put("t.csv", CSV)
    (sent,) = pickle.loads(pickle.dumps(sketches.find_files(url)))
    assert sketches.count(sent, "id") == IDS
    assert len(server.requests) == 2
    (sent,) = pickle.loads(pickle.dumps(sketches.find_files(f"{url}?again")))
    server.put("t.csv", CSV.replace(b"u", b"v"))
    with pytest.raises(InputError, match="differs from the first"):
        sketches.count(sent, "id")


@pytest.mark.parametrize("name", ["ids.txt", "t.parquet", "export?id=7", "report.html"])
@pytest.mark.parametrize(
    ("page", "headers"),
    [
        (b"<html>\n<body>Sign in</body>\n</html>\n", HTML),
        (b"\xef\xbb\xbf\n<!-- a -->\n<!DOCTYPE html>\n<p>Sign in\n", {}),
        (b"<script>location = '/sso'</script>\n", HTML),
        (gzip.compress(b"<html>Sign in</html>"), HTML | {"Content-Encoding": "gzip"}),
    ],
    ids=["plain", "untyped", "script", "gzip"],
)
def test_a_sign_in_page_is_not_data(server, name, page, headers):
    to_login = 302, b"", {"Location": "/data/login"}
    server.fault = lambda request: (200, page, headers) if request.key == "login" else to_login
    with pytest.raises(InputError, match="an HTML page in place of the data"):
        sketches.count(f"{server.url}/data/{name}", format="lines")


def test_a_page_is_noticed_in_a_range_and_when_a_session_ends(server, url):
    server.put("t.csv", b"<html>" + CSV)
    with pytest.raises(InputError, match="an HTML page"):
        sketches.count(url, format="lines")
    server.put("t.csv", CSV)
    server.fault = lambda _: (200, b"<html>", HTML) if len(server.requests) > 2 else None
    with pytest.raises(InputError, match="an HTML page"):
        sketches.count(url, "id")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("export.php", "a\n<b>bold</b>\n"),
        ("ids", "<a@example.org>\n<p@example.org>\n"),
        ("page.html", "<html>\n</html>\n"),
    ],
)
def test_data_that_is_sent_as_html_is_counted(server, name, text):
    server.fault = lambda request: (200, text.encode(), HTML)
    assert sketches.count(f"{server.url}/data/{name}") == sketch_of(text.splitlines())


@pytest.mark.parametrize(
    ("asked", "seconds"),
    [
        (lambda: "40", 40),
        (lambda: formatdate(time.time() + 50, usegmt=True), 50),
        (lambda: time.asctime(time.gmtime(time.time() + 50)), 50),
        (lambda: DATE, 0),
        (lambda: "soon", 0),
    ],
)
def test_retry_after_has_seconds_or_a_date(server, url, monkeypatch, asked, seconds):
    # Reading ahead that an earlier test's error abandoned may still be retrying.
    pauses, earlier = [], set(threading.enumerate()) - {threading.current_thread()}

    def sleep(seconds):
        if threading.current_thread() not in earlier:
            pauses.append(seconds)

    monkeypatch.setattr(web, "time", type("Clock", (), {"sleep": sleep}))
    server.put("t.csv", SMALL)
    server.fault = lambda _: None if pauses else (429, b"", {"Retry-After": asked()})
    assert sketches.count(url, "id").estimate() == 2
    assert pauses == [pytest.approx(seconds, abs=1)]


def test_a_long_retry_after_is_told_at_once(server, url):
    server.fault = lambda request: (503, b"", {"Retry-After": "3600"})
    with pytest.raises(InputError, match=r"503 .* asks to wait for 3,600 seconds"):
        sketches.count(url)
    assert len(server.requests) == 1


@pytest.mark.parametrize("written", ["пароль", "%D0%BF%D0%B0%D1%80%D0%BE%D0%BB%D1%8C"])
def test_a_password_is_sent_in_utf8(server, url, written):
    server.put("t.csv", SMALL)
    assert sketches.count(url.replace("://", f"://me:{written}@"), "id").estimate() == 2
    assert base64.b64decode(server.requests[0].login.split()[1]).decode() == "me:пароль"


@pytest.mark.parametrize(
    ("proxy", "cause"),
    [("socks5h://me:hush@{}", "names a SOCKS proxy"), ("http://me:hush@{}x", "no valid URL")],
)
def test_a_proxy_that_cannot_be_used_is_named(server, url, monkeypatch, proxy, cause):
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.setenv("http_proxy", proxy.format(re.sub(".*//", "", server.url)))
    with pytest.raises(InputError, match=cause) as caught:
        sketches.count(url)
    assert "hush" not in str(caught.value)
