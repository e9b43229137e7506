"""Compressed files and zip archives, such as workbooks and KMZ, held to the size limit."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from optopo.errors import InputError
from optopo.support import limits

MARK = b"PK\x03\x04"

_COMPRESSORS = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_NO_DATA = re.compile(
    r"(^|[/\\])(\.[^/]*|(read_?me|licen[cs]e)[^/]*(?<!\.[ct]sv)|Thumbs\.db|desktop\.ini|)$"
    r"|\.(md|pdf|png|jpe?g|docx?|html?)$",
    re.IGNORECASE,
)


def plain(path: Path) -> Path:
    """What the file would be called unpacked."""
    return path.with_suffix("") if path.suffix.lower() in (".gz", ".bz2", ".xz") else path


def unpacked(data: bytes) -> bytes:
    """The content of a compressed file, or of a zip archive of one file. Other data stays."""
    if data.startswith(MARK):
        with opened(data) as archive:
            if len(names := data_files(archive)) == 1 and not names[0].lower().endswith(".kml"):
                return next(members(archive, names))
    return _decompressed(data)


def members(archive: zipfile.ZipFile, names: list[str]) -> Iterator[bytes]:
    """The content of each. They may be compressed themselves, and the limit is on their sum."""
    size = 0
    for name in names:
        content = _decompressed(archive.read(name))
        _check_size(size := size + len(content))
        yield content


def _decompressed(data: bytes) -> bytes:
    for mark, module in _COMPRESSORS.items():
        if re.match(mark, data):
            with _reading("compressed file"), import_module(module).open(io.BytesIO(data)) as file:
                content: bytes = file.read(limits.FILE_BYTES + 1)
            _check_size(len(content))
            if content[257:262] == b"ustar":
                raise InputError("this is a tar archive: unpack it, or pack its files as a zip")
            return content
    return data


def data_files(archive: zipfile.ZipFile) -> list[str]:
    """Without folders, hidden files, pictures and documentation."""
    return [name for name in archive.namelist() if not _NO_DATA.search(name)]


@contextmanager
def opened(data: bytes) -> Iterator[zipfile.ZipFile]:
    """Any failure inside becomes an error that says the file is damaged."""
    with _reading(".xlsx workbook, KMZ map or zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        # A member is never read beyond the size that it declares.
        _check_size(sum(member.file_size for member in archive.infolist()))
        yield archive


def _check_size(size: int) -> None:
    if size > limits.FILE_BYTES:
        megabytes = limits.FILE_BYTES // 10**6
        raise InputError(f"the file is too large unpacked: the limit is {megabytes} MB")


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the libraries raise all kinds on a damaged file
        cause = " ".join(str(error).split())[:100]
        raise InputError(f"not a readable {kind}: {cause}") from None
