"""Opens a file however it was saved: gzipped or not, in any Unicode encoding, with any line ends."""

import codecs
import gzip
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, cast

from situa_sensors._errors import InputError

Source = str | os.PathLike[str] | BinaryIO
Progress = Callable[[float], None]  # is given the share done, 0 to 1

MAX_LINE_BYTES = 2**20
# Recordings pack 3 to 20 times, and Deflate can reach 1,000. A small file may pack as well as it likes.
MAX_PACKING = 200
_FREELY_UNPACKED_BYTES = 2**25
_BLOCK_BYTES = 2**22
_GZIP_MARK = b"\x1f\x8b"
_ARCHIVE_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # zip (and .xlsx), .xls


def source_name(source: Source) -> str:
    path = Path(source if isinstance(source, str | os.PathLike) else str(getattr(source, "name", "file")))
    return path.name or path.absolute().name


def read_blocks(
    source: Source, repairs: list[str], *, max_bytes: int | None = None, progress: Progress | None = None
) -> Iterator[bytes]:
    """The file as blocks of whole lines, in UTF-8 with \\n line ends. `max_bytes` limits its unpacked size."""
    return text_blocks(read_chunks(source, max_bytes=max_bytes, progress=progress), source_name(source), repairs)


def read_text(source: Source, repairs: list[str], *, max_bytes: int) -> str:
    return b"".join(read_blocks(source, repairs, max_bytes=max_bytes)).decode()


def text_blocks(chunks: Iterator[bytes], name: str, repairs: list[str], encoding: str | None = None) -> Iterator[bytes]:
    try:
        for block in _whole_lines(_transcoded(chunks, name, encoding), name):
            yield block if block.isascii() else _as_utf8(block, repairs)
    except UnicodeError:
        raise InputError(f"{name}: is not readable text. Save it as UTF-8.") from None


def read_chunks(
    source: Source,
    *,
    name: str | None = None,
    max_bytes: int | None = None,
    progress: Progress | None = None,
    size: int | None = None,
) -> Iterator[bytes]:
    """The file's bytes, unpacked if it is gzipped. `size` spares a member of an archive a seek to its end."""
    name = name or source_name(source)
    try:
        with ExitStack() as stack:
            file = stack.enter_context(Path(source).open("rb")) if isinstance(source, str | os.PathLike) else source
            yield from _unpacked(file, name, max_bytes, progress, size)
    except FileNotFoundError:
        raise InputError(f"{source}: no such file. Check the path.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{name}: the packed data is damaged or cut short. Copy it again.") from None
    except OSError as error:
        place = source if isinstance(source, str | os.PathLike) else name
        raise InputError(f"{place}: cannot be read: {error.strerror or error}.") from None


def refuse_size(size: int, max_bytes: int | None, name: str) -> None:
    if max_bytes is not None and size > max_bytes:
        raise InputError(f"{name}: is larger than the limit of {max_bytes / 2**20:g} MB. Make it smaller.")


def refuse_bomb(unpacked: int, packed: int, name: str) -> None:
    if unpacked > max(_FREELY_UNPACKED_BYTES, MAX_PACKING * packed):
        raise InputError(
            f"{name}: unpacks to over {MAX_PACKING} times its size, the limit. If you trust it, unpack it first."
        )


def _unpacked(
    file: BinaryIO, name: str, max_bytes: int | None, progress: Progress | None, size: int | None
) -> Iterator[bytes]:
    stream = file
    if file.seekable():  # a pipe is read as it comes
        size = file.seek(0, os.SEEK_END) if size is None else size
        file.seek(0)
        packed = file.read(2) == _GZIP_MARK
        file.seek(0)
        stream = cast(BinaryIO, gzip.GzipFile(fileobj=file, mode="rb")) if packed else file
        refuse_size(0 if packed else size, max_bytes, name)
    total = 0
    while chunk := stream.read(_BLOCK_BYTES):
        total += len(chunk)
        refuse_size(total, max_bytes, name)
        if size and stream is not file:
            refuse_bomb(total, file.tell(), name)  # what was read so far, or a large bomb would be let run
        if size and progress:
            progress(file.tell() / size)
        yield chunk


def _transcoded(chunks: Iterator[bytes], name: str, code_page: str | None) -> Iterator[bytes]:
    head = next(chunks, b"")
    if head.startswith(_ARCHIVE_MARKS):
        raise InputError(f"{name}: is a spreadsheet or an archive, not text. Save or unpack it as a text file (CSV).")
    encoding = _wide_encoding(head) or (None if head.startswith(codecs.BOM_UTF8) else code_page)
    if encoding is None:
        if b"\0" in head[:512] and b"GENEActiv" not in head[:32]:  # which pads its header's values with zeros
            raise InputError(
                f"{name}: is a binary file of no format that Situa reads. Check that it is the right file."
            )
        yield head.removeprefix(codecs.BOM_UTF8)
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    yield decoder.decode(head).encode()
    for chunk in chunks:
        yield decoder.decode(chunk).encode()


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # With no mark, the first characters are ASCII, so every other byte is zero.
    for encoding, zeros, letters in (("utf-16-le", head[1:8:2], head[:8:2]), ("utf-16-be", head[:8:2], head[1:8:2])):
        if zeros == bytes(4) and all(letters):
            return encoding
    return None


def _whole_lines(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        text = rest + chunk
        held = b""
        if b"\r" in text:
            held = b"\r" if text.endswith(b"\r") else b""  # its \n may open the next chunk
            text = text.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        cut = text.rfind(b"\n") + 1
        rest = text[cut:] + held
        if len(rest) > MAX_LINE_BYTES or _has_long_line(text, cut):
            raise InputError(
                f"{name}: has a line of over {MAX_LINE_BYTES // 2**20} MB. Check that it is the right file."
            )
        if cut:
            yield text[:cut]
    if rest := rest.rstrip(b"\0\x1a"):  # padding, and the DOS end-of-file mark
        yield rest.replace(b"\r", b"\n")


def _has_long_line(text: bytes, end: int) -> bool:
    start = 0
    while end - start > MAX_LINE_BYTES:
        if (last := text.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)) < 0:
            return True
        start = last + 1
    return False


def _as_utf8(block: bytes, repairs: list[str]) -> bytes:
    try:
        block.decode()
    except UnicodeDecodeError:
        note = (
            "has bytes that are not UTF-8, which were read as Windows-1252; if names look wrong, save it as UTF-8 "
            "(or, for motion, give --encoding)"
        )
        if note not in repairs:
            repairs.append(note)
        block = block.decode(errors="situa-cp1252").encode()
    return block.replace(codecs.BOM_UTF8, b"")  # files joined end to end each bring their own


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Only the bytes at fault, so that one stray byte does not garble the rest of a UTF-8 file."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("situa-cp1252", _as_cp1252)
