"""The outcomes of tasks, a JSON line each. Lines are only ever added, so a kill can tear the last alone."""

import io
import json
import os
import time
import warnings
from collections.abc import Iterator
from typing import Any, BinaryIO, Self

from flocking._support.files import Place
from flocking._support.wording import printable
from flocking.errors import StorageError
from flocking.study._tasks import Outcome

_SYNC_SECONDS = 1.0


class Journal:
    """Outcomes by key, in the file `path` or else in memory. Of a file it holds only each line's place.

    The caller sees to it that no other process has the file open.
    """

    def __init__(self, path: Place | None = None) -> None:
        self._path = path
        self._file: BinaryIO = io.BytesIO() if path is None else path.open("a+b", buffering=0)
        self._places: dict[str, tuple[int, int]] = {}
        self._begun: tuple[str, int, int] | None = None
        self._synced = 0.0
        if path is not None:
            with path.open("rb") as lines:
                self._index(lines)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self._file.close()

    def __len__(self) -> int:
        self._settle()
        return len(self._places)

    def get(self, key: str) -> Outcome | None:
        """The latest outcome under `key`."""
        self._settle()
        if key not in self._places:
            return None
        offset, length = self._places[key]
        self._file.seek(offset)
        return _parse(self._file.read(length))

    def results(self) -> Iterator[Any]:
        """Those of the tasks that have one."""
        self._settle()
        return (x.result for x in map(self.get, self._places) if x is not None and x.failure is None)

    def add(self, outcome: Outcome) -> None:
        line = f"{json.dumps(outcome._asdict(), separators=(',', ':'))}\n".encode()
        self._settle()
        self._begun = outcome.key, self._file.seek(0, os.SEEK_END), len(line)
        try:
            written = 0
            while written < len(line):
                written += self._file.write(line[written:])
            if self._path is not None and time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise StorageError(
                f"cannot write {self._path}: {error.strerror}. What it holds is safe, "
                "and the same command goes on from there"
            ) from None

    def _settle(self) -> None:
        """Index the last line, if it is whole. `add` leaves that to us, since a stop can cut it short."""
        if self._begun is not None:
            key, offset, length = self._begun
            if self._file.seek(0, os.SEEK_END) == offset + length:
                self._places[key] = offset, length
            self._begun = None

    def _index(self, lines: BinaryIO) -> None:
        offset = damaged = 0
        for line in lines:
            if not line.endswith(b"\n"):
                self._file.truncate(offset)
                break
            if (outcome := _parse(line)) is None:
                damaged += 1
            else:
                self._places[outcome.key] = offset, len(line)
            offset += len(line)
        if damaged:
            message = f"{self._path} has {damaged} damaged line(s); any run that they held is done again"
            warnings.warn(printable(message), RuntimeWarning, stacklevel=2)


def _parse(line: bytes) -> Outcome | None:
    try:
        outcome = Outcome(**json.loads(line))
    except (ValueError, TypeError):
        return None
    whole = isinstance(outcome.key, str) and (outcome.result is None) != (outcome.failure is None)
    return outcome if whole else None
