"""The bytes of a log: from a file or standard input, decompressed, and with a head that can be looked at first."""

import bz2
import contextlib
import gzip
import io
import lzma
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from edgecpd.errors import InputError
from edgecpd.logs.notes import Notes

STDIN = "-"
HEAD_BYTES = 1 << 18  # what the format and the encoding are worked out from

_COMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}


class _Counted(io.RawIOBase):
    """Reports how many bytes each read took."""

    def __init__(self, file: io.BufferedReader, progress: Callable[[int], object]) -> None:
        self._file = file
        self._progress = progress

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._file.seekable()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        count = self._file.readinto(buffer)
        self._progress(count)
        return count


class _Decompressed(io.RawIOBase):
    """Gives all that can be had from an archive, even one that a power cut left unfinished."""

    def __init__(self, archive: io.BufferedIOBase, notes: Notes) -> None:
        self._archive = archive
        self._notes = notes
        self._ended = False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = 0
        while count < len(buffer) and not self._ended:
            try:
                piece = self._archive.read1(len(buffer) - count)
            except EOFError:
                self._notes.say("the compressed data ends early; read up to the break")
                piece = b""
            except (OSError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"the compressed data is damaged: {error}") from error
            buffer[count : count + len(piece)] = piece
            count += len(piece)
            self._ended = not piece
        return count


@contextlib.contextmanager
def open_bytes(path: str, notes: Notes, progress: Callable[[int], object]) -> Iterator[io.BufferedReader]:
    """A log's contents, on which `peek()` gives the first HEAD_BYTES. `progress` is told the size of each read."""
    try:
        with contextlib.ExitStack() as stack:
            file: Any = sys.stdin.buffer if path == STDIN else stack.enter_context(Path(path).open("rb"))
            data: io.BufferedReader = io.BufferedReader(_Counted(file, progress), HEAD_BYTES)
            for magic, decompress in _COMPRESSORS.items():
                if data.peek().startswith(magic):
                    data = io.BufferedReader(_Decompressed(stack.enter_context(decompress(data)), notes), HEAD_BYTES)
            yield data
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from error


@contextlib.contextmanager
def seekable(data: io.BufferedReader) -> Iterator[IO[bytes]]:
    """The same bytes, copied to a temporary file if they come from a pipe or an archive."""
    if data.seekable():
        yield data
        return
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(data, copy)
        copy.seek(0)
        yield copy
