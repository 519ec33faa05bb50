"""A file of any format as rows of cells, before any meaning is given to them."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mcq.data.formats.columnar import read_parquet, read_stata
from mcq.data.formats.delimited import read_delimited
from mcq.data.formats.rows import Sheet, UnfitOption
from mcq.data.formats.rows import text_of as text_of
from mcq.data.formats.workbooks import read_workbook
from mcq.errors import InputError

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 500_000_000

_COMPRESSED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_TABLE_FILE = re.compile(r"\.(csv|tsv|txt|dat|xls[xm]?|ods|dta|parquet|gz)$", re.IGNORECASE)
_COMPANION = re.compile(r"meta_?data|read_?me|licen[cs]e|citation", re.IGNORECASE)


def read_sheet(path: Path, sheet: str | int | None, encoding: str | None) -> Sheet:
    """Tell the format from the content, since exports often carry the wrong extension."""
    if not path.exists() or path.is_dir():
        raise InputError("this is a folder, not a file" if path.is_dir() else "no such file")
    _check_size(path.stat().st_size, MAX_BYTES, "the file is")
    with path.open("rb") as stream:
        content = _bounded(stream, "the file is")  # a pipe reports no size
    try:
        return _parsed(content, sheet, encoding, 0)
    except InputError:
        raise
    except MemoryError:
        raise InputError("there is not enough memory to read the file") from None
    except Exception as error:  # the engines raise many unrelated types for a bad file
        raise InputError(f"not a readable file: damaged, or encrypted ({error})") from error


def _parsed(content: bytes, sheet: str | int | None, encoding: str | None, depth: int) -> Sheet:
    if depth > 2:
        raise InputError("this is an archive within archives; unpack it first")
    for magic, opener in _COMPRESSED.items():
        if re.match(magic, content):
            found = _parsed(_bounded(opener(io.BytesIO(content))), sheet, encoding, depth + 1)
            found.format += ", compressed"
            return found
    if content.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        names = archive.namelist()
        if not any(name == "content.xml" or name.startswith("xl/") for name in names):
            return _member(archive, sheet, encoding, depth)
        # zipfile never yields more than a member's declared size, so this sum is a true bound.
        _check_size(sum(member.file_size for member in archive.infolist()), MAX_UNPACKED_BYTES)
        return read_workbook(content, "ods" if "content.xml" in names else "xlsx", sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return read_workbook(content, "xls", sheet)
    if sheet is not None:
        raise UnfitOption("sheet= was given, but this is not a workbook", "sheet")
    if content.startswith(b"PAR1") and b"\x00" in content[:1000]:
        return read_parquet(content, lambda size: _check_size(size, MAX_UNPACKED_BYTES))
    return read_stata(content) if _STATA.match(content) else read_delimited(content, encoding)


def _member(
    archive: zipfile.ZipFile, sheet: str | int | None, encoding: str | None, depth: int
) -> Sheet:
    files = [n for n in archive.namelist() if not re.search(r"/$|__MACOSX|(^|/)\.[^/]*$", n)]
    tables = [name for name in files if _TABLE_FILE.search(name)] or files
    chosen = [name for name in tables if not _COMPANION.search(Path(name).name)] or tables
    if sheet in files:
        chosen, sheet = [str(sheet)], None
    if len(chosen) != 1:
        raise InputError(
            f"the zip archive holds {len(chosen)} tables {chosen}; name one with sheet="
        )
    _check_size(archive.getinfo(chosen[0]).file_size, MAX_BYTES)
    found = _parsed(_bounded(archive.open(chosen[0])), sheet, encoding, depth + 1)
    found.format += f", from {chosen[0]} in a zip archive"
    return found


def _bounded(stream: Any, subject: str = "it unpacks to") -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(1 << 20):
        content.write(chunk)
        _check_size(content.tell(), MAX_BYTES, subject)
    return content.getvalue()


def _check_size(size: int, limit: int, subject: str = "it unpacks to") -> None:
    if size > limit:
        raise InputError(f"{subject} over the limit of {limit // 10**6} MB")
