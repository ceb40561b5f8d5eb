"""From a path to bytes of bounded size, and from bytes to text in whatever encoding they have."""

import codecs
import io
import os
import re
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import IO

from symbolic_queues.errors import InputError
from symbolic_queues.limits import check

_CHUNK = 1 << 20
_SAMPLE = 1 << 16
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF. Export the table as CSV",
    b"PAR1": "a Parquet file. Export the table as CSV",
}
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1258), 874, 932, 949, 950)] + ["gb18030"]


@contextmanager
def open_bytes(path: str) -> Iterator[IO[bytes]]:
    """The file, seekable and within the size limit. A pipe, or `-` for standard input, is copied first."""
    with ExitStack() as stack:
        try:
            stream: IO[bytes] = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
        if path != "-" and stat.S_ISREG((status := os.fstat(stream.fileno())).st_mode):
            check("file_bytes", status.st_size, f"The size of {path} in bytes")
            yield stream
            return
        copy = stack.enter_context(tempfile.TemporaryFile())
        for chunk in iter(partial(stream.read, _CHUNK), b""):
            check("file_bytes", copy.tell() + len(chunk), "The number of bytes read so far")
            copy.write(chunk)
        copy.seek(0)
        yield copy


def decode(stream: IO[bytes], path: str, encoding: str | None, notes: list[str]) -> io.TextIOWrapper:
    """The stream as text, with every kind of line end read as a newline. A guess is added to `notes`."""
    encoding = encoding or _marked_encoding(stream, path) or _unmarked_encoding(stream, path, notes)
    stream.seek(0)
    try:
        if encoding == "mixed":
            return io.TextIOWrapper(stream, "utf-8", errors="symbolic_queues.cp1252")
        return io.TextIOWrapper(stream, encoding)
    except (LookupError, ValueError):
        raise InputError(f"--encoding {encoding} is not known. Try utf-8, utf-16 or cp1252.") from None


def _marked_encoding(stream: IO[bytes], path: str) -> str | None:
    head = stream.read(4096)
    for start, what in _OTHER_FORMATS.items():
        if head.startswith(start):
            raise InputError(f"{path} is {what}.")
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    # In UTF-16, digits and separators leave a zero in every other byte.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise InputError(f"{path} is not a text file or an xlsx workbook. Export the table as CSV.")
    return None


def _unmarked_encoding(stream: IO[bytes], path: str, notes: list[str]) -> str:
    stream.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for chunk in iter(partial(stream.read, _CHUNK), b""):
            decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        pass
    else:
        return "utf-8"
    sample = _foreign_cells(stream)
    as_utf8 = sample.decode("utf-8", "replace")
    broken = as_utf8.count("\ufffd")
    if sum(not letter.isascii() for letter in as_utf8) - broken >= 2 * broken:
        notes.append("The file is UTF-8 with stray bytes, which were read as cp1252.")
        return "mixed"
    name = _code_page(sample)
    if name is None:
        raise InputError(f"Cannot tell the encoding of {path}. Name it, as in --encoding cp1252.")
    notes.append(f"The file is not UTF-8 and was read as {name}. If names look wrong, give --encoding.")
    return name


def _foreign_cells(stream: IO[bytes]) -> bytes:
    """The distinct cells that are not ASCII. Among a million digits they would not sway a detector."""
    stream.seek(0)
    cells: dict[bytes, None] = {}
    size = 0
    while size < _SAMPLE and (chunk := stream.read(_SAMPLE) + stream.readline(_SAMPLE)):
        if not chunk.isascii():
            for cell in re.split(rb'[\r\n\t,;"]', chunk):
                if not cell.isascii() and cell not in cells:
                    cells[cell] = None
                    size += len(cell)
    return b"\n".join(cells)


def _code_page(sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    # Western text has its accents one or two at a time, and a few words are too few for the detector.
    western = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample)
    if western and len(sample) < 200:
        return "cp1252"
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=0.5, preemptive_behaviour=False)
    best = matches.best()
    if best is None:
        return "cp1252" if western else None
    if western and any("cp1252" in m.could_be_from_charset and m.chaos <= best.chaos for m in matches):
        return "cp1252"
    return best.encoding


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("symbolic_queues.cp1252", _as_cp1252)
