"""From a file to text, however it was saved, and from an error to its place."""

import codecs
import re
from pathlib import Path
from types import TracebackType

from optopo.errors import InputError
from optopo.files import StrPath
from optopo.formats import limits

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w.-]+)")


class located:
    """A context that puts ``place`` in front of any `InputError` raised inside it."""

    __slots__ = ("place",)

    def __init__(self, place: object) -> None:
        self.place = place

    def __enter__(self) -> None:
        return None

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if isinstance(error, InputError) and self.place:
            raise InputError(f"{self.place}: {error}") from None


def read_bytes(path: StrPath) -> bytes:
    too_large = InputError(f"the file is too large: the limit is {limits.FILE_BYTES // 10**6} MB")
    try:
        if Path(path).is_dir():
            raise InputError("it is a folder, not a file")
        size = Path(path).stat().st_size
        if size > limits.FILE_BYTES:
            raise too_large
        with Path(path).open("rb") as file:
            data = file.read(size + 1 if size else limits.FILE_BYTES + 1)  # a pipe has no size
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror or error}") from None
    if len(data) > limits.FILE_BYTES:
        raise too_large
    return data


def read_text(path: StrPath) -> str:
    return decode(read_bytes(path), [])


def decode(data: bytes, notes: list[str]) -> str:
    """The text, with plain line feeds. An encoding that had to be assumed is added to ``notes``."""
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"byte {error.start} is not valid {encoding.upper()}") from None
        text = _decode_legacy(data, error.start, notes)
    if "\0" in text:
        raise InputError("this is not a text file")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark shows in the zero half of each Latin character.
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) / 4 and not min(even, odd):
        return "utf-16-be" if even else "utf-16-le"
    return None


def _decode_legacy(data: bytes, first_bad_byte: int, notes: list[str]) -> str:
    declared = _XML_ENCODING.match(data)
    if declared:
        try:
            return data.decode(declared[1].decode())
        except (LookupError, ValueError):
            pass  # an editor saved it in another encoding than it declares
    line = data.count(b"\n", 0, first_bad_byte) + 1
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        if b"\0" in data:
            raise InputError("this is not a text file") from None
        raise InputError(f"line {line}: unknown text encoding; save the file as UTF-8") from None
    notes.append("text read as Windows-1252")
    return text
