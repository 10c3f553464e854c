"""A web server on loopback that can misbehave. It also lists, as each of the clouds does."""

import hashlib
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote
from xml.sax.saxutils import escape

DATE = "Mon, 01 Jan 2024 00:00:00 GMT"


class Request(NamedTuple):
    method: str
    key: str
    query: str
    range: str | None
    login: str | None


class Server(ThreadingHTTPServer):
    request_queue_size = 256

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, True, do_handshake_on_connect=False)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.objects, self.tags, self.requests, self.sent = {}, {}, [], []
        self.delay, self.page = 0, 1000
        self.has_ranges = self.has_tags = self.heeds_conditions = True
        self.headers = dict  # gives those to send if it has no tags
        self.framing = "length"  # or "chunks", or "none"
        self.fault = lambda request: None  # gives a status, a whole reply, or "cut"
        self.open = self.most_open = 0
        self.lock = threading.Lock()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()

    def handle_error(self, request, address):
        """Clients hang up on replies that they do not need."""

    def put(self, key, data):
        self.objects[key], self.tags[key] = data, f'"{hashlib.md5(data).hexdigest()}"'

    def environment(self):
        """Dummy keys and this endpoint, so that no client looks elsewhere."""
        account = (
            f'{{"gcs_base_url": "{self.url}", "disable_oauth": true, '
            '"client_email": "", "private_key": "", "private_key_id": ""}'
        )
        return s3_environment(self.url) | {
            "GOOGLE_SERVICE_ACCOUNT_KEY": account,
            "AZURE_STORAGE_ACCOUNT_NAME": "dummy",
            "AZURE_STORAGE_ACCOUNT_KEY": "ZHVtbXktc2VjcmV0",
            "AZURE_STORAGE_ENDPOINT": self.url,
        }


def s3_environment(endpoint):
    return {
        "AWS_ACCESS_KEY_ID": "dummy-key-id",
        "AWS_SECRET_ACCESS_KEY": "dummy-secret",
        "AWS_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_EC2_METADATA_DISABLED": "true",
        "no_proxy": "127.0.0.1",
    }


class Handler(BaseHTTPRequestHandler):
    """The bucket is called `data`, and is the first folder of every path."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *arguments):
        pass

    def handle_request(self):
        server, (path, _, query) = self.server, self.path.partition("?")
        key = unquote(path).removeprefix("/data").removeprefix("/")
        asked = self.headers["Range"], self.headers["Authorization"]
        request = Request(self.command, key, query, *asked)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        with server.lock:
            server.requests.append(request)
            server.open += 1
            server.most_open = max(server.open, server.most_open)
            fault = server.fault(request)
        time.sleep(server.delay)
        with server.lock:
            server.open -= 1
        self.is_cut = fault == "cut"
        if isinstance(fault, int):  # as S3 does, it repeats what it was told
            told = f"<Error><Code>Refused</Code><Key>{asked[1]} {self.path}</Key></Error>"
            self.reply(fault, told.encode(), {"Retry-After": "0"})
        elif isinstance(fault, tuple):
            self.reply(*fault)
        elif self.command == "PUT":
            server.put(key, body)
            self.reply(200, b"", {"ETag": server.tags[key]})
        elif not key:
            self.reply(200, self.listing(dict(parse_qsl(query))).encode())
        else:
            self.download(key)

    do_GET = do_HEAD = do_PUT = handle_request

    def download(self, key):
        server = self.server
        with server.lock:
            data, tag = server.objects.get(key), server.tags.get(key)
        if data is None:
            return self.reply(404, b"")
        if server.heeds_conditions and self.headers.get("If-Match", tag) != tag:
            return self.reply(412, b"")
        headers = {"ETag": tag, "Last-Modified": DATE} if server.has_tags else server.headers()
        if not (self.headers["Range"] and server.has_ranges):
            return self.reply(200, data, headers)
        first, last = re.fullmatch(r"bytes=(\d*)-(\d*)", self.headers["Range"]).groups()
        start = int(first) if first else max(len(data) - int(last), 0)
        stop = min(int(last) + 1, len(data)) if first and last else len(data)
        if start >= len(data):
            return self.reply(416, b"", {"Content-Range": f"bytes */{len(data)}"})
        headers["Content-Range"] = f"bytes {start}-{stop - 1}/{len(data)}"
        return self.reply(206, memoryview(data)[start:stop], headers)

    def reply(self, status, body, headers=()):
        framing = self.server.framing if status == 200 else "length"
        self.send_response(status)
        for name, value in dict(headers).items():
            self.send_header(name, value)
        if framing == "length":
            self.send_header("Content-Length", len(body))
        elif framing == "chunks":
            self.send_header("Transfer-Encoding", "chunked")
            body = b"%x\r\n%b\r\n0\r\n\r\n" % (len(body), body)
        self.end_headers()
        self.close_connection = self.is_cut or framing == "none"
        if self.command != "HEAD":
            self.server.sent.append(len(body))
            self.wfile.write(body[: len(body) // 2] if self.is_cut else body)

    def listing(self, query):
        server, prefix = self.server, query.get("prefix", "")
        names = {key for key in server.objects if key.startswith(prefix)}
        if "delimiter" in query:
            names = {prefix + "".join(n[len(prefix) :].partition("/")[:2]) for n in names}
        first = int(query.get("continuation-token") or query.get("marker") or 0)
        following = first + server.page if first + server.page < len(names) else ""
        page = sorted(names)[first : first + server.page]
        folders = [n for n in page if "delimiter" in query and n.endswith("/") and n != prefix]
        found = [
            (escape(n), len(server.objects[n]), server.tags[n]) for n in page if n not in folders
        ]
        if query.get("comp") == "list":
            rows = [f"<BlobPrefix><Name>{name}</Name></BlobPrefix>" for name in folders] + [
                f"<Blob><Name>{name}</Name><Properties><Last-Modified>{DATE}</Last-Modified>"
                f"<Etag>{tag[1:-1]}</Etag><Content-Length>{size}</Content-Length>"
                "<Content-Type>text/plain</Content-Type></Properties></Blob>"
                for name, size, tag in found
            ]
            more = f"<NextMarker>{following}</NextMarker>" if following else ""
            return f"<EnumerationResults><Blobs>{''.join(rows)}</Blobs>{more}</EnumerationResults>"
        rows = [f"<CommonPrefixes><Prefix>{name}</Prefix></CommonPrefixes>" for name in folders] + [
            f"<Contents><Key>{name}</Key><Size>{size}</Size><ETag>{tag}</ETag>"
            "<LastModified>2024-01-01T00:00:00Z</LastModified></Contents>"
            for name, size, tag in found
        ]
        more = f"<NextContinuationToken>{following}</NextContinuationToken>" if following else ""
        return f"<ListBucketResult>{''.join(rows)}{more}</ListBucketResult>"
