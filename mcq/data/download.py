"""Downloading a data set: a checked, whole file appears, or nothing changes."""

import http.client
import io
import os
import re
import tempfile
import time
import urllib.request
import zipfile
import zlib
from pathlib import Path

from mcq import __version__
from mcq.data.catalogue import DataSet
from mcq.data.cells import MAX_BYTES, read_sheet
from mcq.data.formats.rows import text_of
from mcq.data.options import Options
from mcq.data.panel import understand
from mcq.errors import InputError

MAX_DOWNLOAD_BYTES = 500_000_000


def fetch(entry: DataSet, folder: Path, url: str | None = None, timeout: float = 300) -> Path:
    target = folder / entry.file
    url = url or entry.url
    if not url:
        raise InputError(
            f"{entry.key} has no download; get it from {entry.source} and save it as {target}"
        )
    if not url.lower().startswith(("http://", "https://")):
        raise InputError(f"the address must start with http:// or https://, not {url!r}")
    if not 0 < timeout <= 86_400:
        raise InputError(f"the timeout must be above 0 and at most 86400 seconds, not {timeout}")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        content = _unpacked(_download(url, timeout), entry)
        with tempfile.TemporaryDirectory(prefix=".fetch-", dir=folder) as scratch:
            draft = Path(scratch, entry.file)
            draft.write_bytes(content)
            _check(draft, entry)
            os.replace(draft, target)
    except (
        OSError,
        ValueError,
        RuntimeError,
        EOFError,
        http.client.HTTPException,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(
            f"could not fetch {entry.key} from {url}: {error}. "
            f"Download it in a browser and save it as {target}"
        ) from None
    return target


def _check(draft: Path, entry: DataSet) -> None:
    """Read the download as its data set; an error page can hold any word."""
    try:
        sheet = read_sheet(draft, None if draft.suffix == ".csv" else 0, None)
        header = {text_of(cell).casefold() for _, row in sheet.rows[:1] for cell in row}
        if len(sheet.rows) < 3 or (draft.suffix == ".csv" and sheet.format != "text"):
            raise InputError("it is not a plain table")
        if entry.signature and entry.signature.casefold() not in header:
            raise InputError(f"its header has no {entry.signature!r}")
        if not entry.dated:
            return
        frame = understand(draft, Options()).frame
        counts = frame.count().rename(str.casefold)
        if (counts.get(entry.series.casefold(), 0) if entry.series else counts.max()) < 2:
            raise InputError(f"it has no values of {entry.series or 'any series'}")
        if entry.frequency and not (
            frame.attrs["codes"] and frame.attrs["frequency"] == entry.frequency
        ):
            raise InputError(f"it is not a {entry.frequency} table with transformation codes")
    except InputError as error:
        why = str(error).removeprefix(f"{draft}: ")
        raise InputError(f"what came back is not this data set ({why})") from None


def _download(url: str, timeout: float) -> bytes:
    deadline = time.monotonic() + timeout
    request = urllib.request.Request(url, headers={"User-Agent": f"mcq/{__version__}"})
    content = bytearray()
    with urllib.request.urlopen(request, timeout=min(timeout, 30)) as response:
        promised = int(response.headers.get("Content-Length") or 0)
        while chunk := response.read1(1 << 16):
            content += chunk
            if max(promised, len(content)) > MAX_DOWNLOAD_BYTES:
                raise InputError(f"it is over the limit of {MAX_DOWNLOAD_BYTES // 10**6} MB")
            if time.monotonic() > deadline:
                raise InputError(f"timed out after {timeout:g} seconds")
    if len(content) < promised:
        raise InputError(f"the connection closed after {len(content)} of {promised} bytes")
    return bytes(content)


def _unpacked(content: bytes, entry: DataSet) -> bytes:
    if not (entry.member and content.startswith(b"PK")):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "[Content_Types].xml" in archive.namelist():
            return content  # the workbook itself
        members = [
            member
            for member in archive.infolist()
            if re.search(entry.member, member.filename.lower())
            and "__MACOSX" not in member.filename
        ]
        if len(members) != 1:
            raise InputError(f"the archive has {len(members)} files that match {entry.member}")
        if members[0].file_size > MAX_BYTES:
            raise InputError(f"it unpacks to over the limit of {MAX_BYTES // 10**6} MB")
        return archive.read(members[0])
