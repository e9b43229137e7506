"""Zip archives, such as workbooks and KMZ, held to the size limit when unpacked."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from optopo.errors import InputError
from optopo.support import limits

MARK = b"PK\x03\x04"


@contextmanager
def opened(data: bytes, kind: str) -> Iterator[zipfile.ZipFile]:
    """Any failure inside becomes an error that says the ``kind`` of file is damaged."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # A member is never read beyond the size that it declares.
            if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
                megabytes = limits.FILE_BYTES // 10**6
                raise InputError(f"the file is too large unpacked: the limit is {megabytes} MB")
            yield archive
    except InputError:
        raise
    except Exception as error:  # zipfile and openpyxl raise all kinds on a damaged file
        cause = " ".join(str(error).split())[:100]
        raise InputError(f"not a readable {kind}: {cause}") from None
