"""The one download of an object whose ranges cannot be fetched, or cannot be trusted together."""

import io
import os
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import IO

import xxhash

from sketches.errors import InputError
from sketches.files.locations.objects import Allowance, Version

_MOST_IN_MEMORY = 1 << 17


class Copy:
    """In memory if it is small, or else in a temporary file that lasts as long as this does."""

    def __init__(self, chunks: Iterator[bytes], allowance: Allowance | None) -> None:
        self._start = b""
        self._path: str | None = None
        while len(self._start) <= _MOST_IN_MEMORY and (chunk := next(chunks, b"")):
            self._start += chunk
        size = len(self._start)
        if size <= _MOST_IN_MEMORY and (allowance is None or allowance.take(size)):
            self.version = Version(size, xxhash.xxh3_128_hexdigest(self._start))
        else:
            start, self._start = self._start, b""
            self.version = self._write(chain([start], chunks))

    def open(self) -> IO[bytes]:
        return open(self._path, "rb") if self._path else io.BytesIO(self._start)

    def _write(self, chunks: Iterable[bytes]) -> Version:
        digest = xxhash.xxh3_128()
        try:
            descriptor, self._path = tempfile.mkstemp(prefix="distinctly-")
            weakref.finalize(self, _remove, self._path, os.getpid())
            with open(descriptor, "wb") as file:
                for chunk in chunks:
                    file.write(chunk)
                    digest.update(chunk)
                return Version(file.tell(), digest.hexdigest())
        except OSError as error:
            raise InputError(
                f"it must be downloaded whole, and the temporary file fails: {error.strerror}. "
                "TMPDIR names another folder for it."
            ) from None


def _remove(path: str, owner: int) -> None:
    if os.getpid() == owner:  # and not a fork of it
        with suppress(OSError):
            os.remove(path)
