"""S3, Google Cloud Storage and Azure, through obstore, which signs, pages and retries."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from pathlib import Path
from typing import Any

import obstore
from obstore import exceptions
from obstore.store import from_url

from sketches.errors import InputError
from sketches.files.locations import aws
from sketches.files.locations.objects import (
    DeniedError,
    OddKeyError,
    RemoteObject,
    Version,
    changed,
    odd_key,
    untrusted,
    without_secrets,
)
from sketches.messages import Advice

RETRIES: Any = {
    "max_retries": 8,
    "retry_timeout": timedelta(minutes=1),
    "backoff": {
        "init_backoff": timedelta(seconds=0.1),
        "max_backoff": timedelta(seconds=4),
        "base": 2,
    },
}
_CLIENT: Any = {
    "allow_http": True,  # it matters only if the user's own endpoint says so
    "read_timeout": timedelta(seconds=30),
    "timeout": timedelta(minutes=10),
}
_TRIES_OF_A_BODY = 5
_CUT = "the connection is cut part-way, again and again."
_CREDENTIALS = {
    "s3": "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE. "
    "For a public bucket, set AWS_SKIP_SIGNATURE=true",
    "gs": "Check GOOGLE_APPLICATION_CREDENTIALS. "
    "For a public bucket, set GOOGLE_SKIP_SIGNATURE=true",
    "az": "Check AZURE_STORAGE_ACCOUNT_NAME, and AZURE_STORAGE_ACCOUNT_KEY or another credential",
}


class _CutError(InputError):
    """obstore asks again for a reply that does not start, but not for a listing that breaks off."""


class Bucket:
    def __init__(self, root: str) -> None:
        self._cloud = {"s": "s3", "g": "gs", "a": "az"}[root[0]]
        self._name = root.partition("://")[2]
        with self._explaining():
            options: dict[str, Any] = {"client_options": _CLIENT, "retry_config": RETRIES}
            if self._cloud == "s3":
                options |= _aws_options()
            self._store = from_url(root, **options)

    def version(self, key: str) -> Version | None:
        """None if there is no such object."""
        with self._explaining():
            try:
                return _version(obstore.head(self._store, key))
            except (FileNotFoundError, exceptions.NotFoundError):
                return None

    def below(self, folder: str) -> Iterator[tuple[str, Version]]:
        """The objects at any depth."""
        seen: set[str] = set()
        try:
            for attempt in _attempts():
                with attempt, self._explaining():
                    for page in obstore.list(self._store, folder or None, chunk_size=500):
                        yield from ((m["path"], _version(m)) for m in page if m["path"] not in seen)
                        seen |= {meta["path"] for meta in page}
                    return
        except OddKeyError:
            if self._cloud != "s3":
                raise
        objects, _ = self._listed_by_botocore(folder, is_deep=True)
        yield from (found for found in objects if found[0] not in seen)

    def entries(self, folder: str) -> tuple[list[tuple[str, Version]], list[str]]:
        """The objects and the folders right in it."""
        try:
            for attempt in _attempts():
                with attempt, self._explaining():
                    found = obstore.list_with_delimiter(self._store, folder or None)
                    break
        except OddKeyError:
            if self._cloud != "s3":
                raise
            return self._listed_by_botocore(folder, is_deep=False)
        return [(m["path"], _version(m)) for m in found["objects"]], [*found["common_prefixes"]]

    def _listed_by_botocore(
        self, folder: str, is_deep: bool
    ) -> tuple[list[tuple[str, Version]], list[str]]:
        """Without a last slash, as obstore gives them."""
        listed = aws.list_keys(self._name, folder, is_deep)
        found = [(key.removesuffix("/"), version) for key, version in listed]
        objects = [(key, version) for key, version in found if version]
        return objects, [key for key, version in found if not version]

    def fetch(self, url: RemoteObject, start: int, stop: int) -> bytes:
        assert url.version is not None
        options: Any = {} if stop - start == url.size else {"range": (start, stop)}
        if url.version.tag:
            options["if_match"] = f'"{url.version.tag}"'
        with self._explaining():
            for _ in range(_TRIES_OF_A_BODY):
                reply = obstore.get(self._store, url.key, options=options)
                size, tag = _version(reply.meta)
                # Not every store heeds the condition.
                if size != url.size or (tag and url.version.tag and tag != url.version.tag):
                    raise changed()
                with suppress(exceptions.GenericError):
                    if len(data := bytes(reply.bytes())) == stop - start:
                        return data
        raise InputError(_CUT)

    def put(self, url: RemoteObject, data: bytes) -> None:
        """A store shows an object only once it has all of it."""
        with self._explaining():
            obstore.put(self._store, url.key, data)

    def delete(self, url: RemoteObject) -> None:
        """It may be gone already."""
        with self._explaining(), suppress(FileNotFoundError, exceptions.NotFoundError):
            obstore.delete(self._store, url.key)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except exceptions.PreconditionError:
            raise changed() from None
        except (exceptions.BaseError, OSError, ValueError) as error:
            raise self._explained(error) from None

    def _explained(self, error: Exception) -> InputError:
        text = str(error)
        status = re.search(r"status code: (\d{3})", text)
        if refusal := untrusted(text, "AWS_CA_BUNDLE" if self._cloud == "s3" else "SSL_CERT_FILE"):
            return refusal
        if odd := re.search(r'(?s)Path "(.*?)"[: ]+(?:contained empty|Encountered illegal)', text):
            return odd_key(odd[1])
        if "redirect without LOCATION" in text:
            return InputError("the bucket is in another region.", Advice("Set AWS_REGION."))
        if re.search(r"/latest/api/token|/computeMetadata/|/metadata/identity/", text):
            return InputError(f"no credentials were found. {_CREDENTIALS[self._cloud]}.")
        if "response body error" in text:
            return _CutError(_CUT)
        if not status:
            return InputError(f"the store cannot be used: {without_secrets(text)}.")
        # The rest of the reply is not shown: a store repeats the key and the token that it refuses.
        number, code = int(status[1]), re.search(r"<Code>([A-Za-z]{1,40})</Code>", text)
        phrase = next((known.phrase for known in HTTPStatus if known == number), "")
        answer = f"the store answers {number} {code[1] if code else phrase}"
        if number in (401, 403):
            return DeniedError(f"{answer}. {_CREDENTIALS[self._cloud]}.")
        if number == 416:
            return changed()
        return InputError(answer + ", again and again" * (number >= 500 or number == 429) + ".")


def _attempts() -> list[Any]:
    return [suppress(_CutError)] * (_TRIES_OF_A_BODY - 1) + [nullcontext()]


def _version(meta: Any) -> Version:
    return Version(meta["size"], meta["e_tag"] and meta["e_tag"].removeprefix("W/").strip('"'))


def _aws_options() -> dict[str, Any]:
    settings = aws.settings()

    def credential() -> dict[str, Any]:
        soon = datetime.now(UTC) + timedelta(minutes=9)  # botocore renews ten minutes ahead
        return settings.keys() | {"expires_at": soon}

    options: dict[str, Any] = {"config": settings.options()}
    if settings.credentials:
        options["credential_provider"] = credential
    if settings.ca_bundle:
        trusted = Path(settings.ca_bundle).read_bytes()
        options["client_options"] = _CLIENT | {"root_certificate": trusted}
    return options
