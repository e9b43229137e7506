"""From a file to text, however it was saved, and from an error to its place."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from optopo.errors import InputError, offers, option, speaking
from optopo.formats.text import archives
from optopo.support import limits
from optopo.support.files import StrPath

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w.-]+)")

_UTF8_ACCENT = re.compile(rb"[\xc3\xc5][\x80-\xbf]")
# Western words have a few accented letters. A run of them is another alphabet, misread.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{6}|(?<!\w)[^\x00-\x7f\xa0]{4,5}(?!\w)")


class NotANetwork(InputError):
    """The file is no network at all, as opposed to a faulty one. Folders skip such files."""


def read_bytes(path: StrPath) -> bytes:
    """The file's content, unpacked if it is compressed."""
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
    return archives.unpacked(data)


def read_text(path: StrPath) -> str:
    """For our own files of results, to which no option applies."""
    with speaking(without=("encoding",)):
        return decode(read_bytes(path), [])


def decode(data: bytes, notes: list[str], legacy_encoding: str | None = None) -> str:
    """The text, with plain line feeds. An encoding that had to be assumed is added to ``notes``."""
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"byte {error.start} is not valid {encoding.upper()}") from None
        text = _decode_legacy(data, error.start, notes, legacy_encoding)
    if "\0" in text:
        raise NotANetwork("this is not a text file")
    limits.check_pieces("lines", max(text.count("\n"), text.count("\r")))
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


def _decode_legacy(data: bytes, bad_byte: int, notes: list[str], encoding: str | None) -> str:
    if b"\0" in data:
        raise NotANetwork("this is not a text file")
    line = data.count(b"\n", 0, bad_byte) + 1
    if encoding:
        try:
            return data.decode(encoding)
        except ValueError:
            raise InputError(f"line {line}: the text is neither UTF-8 nor {encoding}") from None
    if declared := _XML_ENCODING.match(data):
        with suppress(LookupError, ValueError):  # an editor may have saved it in another
            return data.decode(declared[1].decode())
    text = data.decode("cp1252", errors="replace")
    partly_utf8 = _UTF8_ACCENT.search(data)
    if "\ufffd" in text or partly_utf8 or _NOT_WESTERN.search(text):
        raise InputError(
            f"line {line}: the text is neither UTF-8 nor Windows-1252: "
            "save the file as UTF-8" + f", or add {option('encoding', ...)}" * offers("encoding")
        )
    hint = f" (see {option('encoding', ...)})" * offers("encoding")
    notes.append(f"text read as Windows-1252{hint}")
    return text


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that is neither empty nor a # comment, trimmed, with its number."""
    for number, line in enumerate(text.split("\n"), start=1):
        line = line.strip()
        if line and not line.startswith("#"):
            yield number, line
