"""Find an input file, look inside its archive, and refuse one that is too large."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeAlias
from xml.etree import ElementTree as ET

from pandas import DataFrame

from nhlp_geo.errors import InputError
from nhlp_geo.locale import Option, join, tr

Source: TypeAlias = str | os.PathLike[str] | DataFrame

MAX_BYTES = 3_000_000_000
PART = "|layername="
_GZIP = b"\x1f\x8b"
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def split_source(source: object, role: str) -> tuple[Path, str | None]:
    """Return the file of a source, and the layer, sheet or member that it names."""
    if not isinstance(source, str | os.PathLike):
        advice = tr(" To work on arrays alone, make a Problem and call solve.")
        advice = advice if hasattr(source, "__array__") or isinstance(source, list) else join(())
        kind = type(source).__name__
        message = tr("Give the {key} as a path or a frame, not as {kind}.{advice}")
        raise InputError(message, key=Option(role), kind=kind, advice=advice)
    text, _, part = str(os.fspath(source)).partition(PART)
    path = Path(text).expanduser()
    if not path.exists():
        message = tr("{text}: no such file. Check the path (looked from {folder}).")
        raise InputError(message, text=text, folder=Path.cwd())
    check_size(path.name, path.stat().st_size)
    return path, part or None


def how_to_pick(path: Path, part: str) -> str:
    """Say how to name one part of a file."""
    return tr('Name the one to read, as in "{source}".', source=path.name + PART + part)


def check_size(name: str, size: int) -> None:
    """Refuse a file, packed or unpacked, past the limit."""
    if size > MAX_BYTES:
        message = tr(
            "{file} holds more than the limit of {limit:g} GB, unpacked size included. Keep the "
            "years or the départements that you need. Sales may be given as a list of files."
        )
        raise InputError(message, file=name, limit=MAX_BYTES / 1000000000.0)


class _Limited(io.RawIOBase):
    """Count the bytes that come out of an archive, whose declared size may be false."""

    def __init__(self, stream: IO[bytes], name: str) -> None:
        self._stream, self._name, self._count = stream, name, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(len(buffer))
        self._count += len(data)
        check_size(self._name, self._count)
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def explaining(name: str) -> Iterator[None]:
    """Turn a fault of the disk or of an archive into a message."""
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError("{file} is damaged or cut short. Get it again.", file=name) from error
    except RuntimeError as error:
        # That is how zipfile reports a password, or a method that it lacks.
        message = tr("{file} cannot be unpacked ({why}). Unpack it first.")
        raise InputError(message, file=name, why=error) from error
    except OSError as error:
        message = tr("{file} cannot be read ({why}). Give a file that no other program holds open.")
        raise InputError(message, file=name, why=error.strerror or error) from error


@dataclass(frozen=True)
class Content:
    """The bytes of one file, be it plain, gzipped or a member of a zip archive."""

    path: Path
    member: str | None = None

    @property
    def name(self) -> str:
        """What messages call it."""
        return f"{self.path.name} ({self.member})" if self.member else self.path.name

    @property
    def suffix(self) -> str:
        """Its extension once unpacked."""
        return PurePosixPath((self.member or self.path.name).lower().removesuffix(".gz")).suffix

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Yield the unpacked bytes as a stream."""
        with explaining(self.name), ExitStack() as stack:
            stream: Any = stack.enter_context(self.path.open("rb"))
            if self.member:
                archive = stack.enter_context(zipfile.ZipFile(stream))
                stream = stack.enter_context(archive.open(self.member))
            if stream.peek(2)[:2] == _GZIP:
                if not self.member and self.path.stat().st_size > 4:
                    self._check_gzip_trailer(stream)
                stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
            yield stack.enter_context(io.BufferedReader(_Limited(stream, self.name), 1 << 16))

    def _check_gzip_trailer(self, stream: IO[bytes]) -> None:
        stream.seek(-4, os.SEEK_END)
        declared = int.from_bytes(stream.read(4), "little")
        stream.seek(0)
        # A file cut short ends in noise. Deflate cannot pack better than 1,032 to 1.
        if declared <= 1032 * self.path.stat().st_size:
            check_size(self.name, declared)

    def read(self, size: int = -1) -> bytes:
        """Return the first bytes, or all of them."""
        with self.open() as stream:
            return stream.read(size)


class _NoDoctype(ET.TreeBuilder):
    def doctype(self, name: str, pubid: str, system: str) -> None:  # noqa: ARG002
        raise ET.ParseError("DOCTYPE")


def parse_xml(data: bytes) -> ET.Element:
    """Return a document's root. One that could define entities is a `SyntaxError` too."""
    return ET.fromstring(data.lstrip(), ET.XMLParser(target=_NoDoctype()))  # noqa: S314


def check_archive(name: str, file: Path | IO[bytes]) -> list[str]:
    """Return the members of a zip archive, if they fit the limit together."""
    with explaining(name):
        try:
            with zipfile.ZipFile(file) as archive:
                members = [member for member in archive.infolist() if member.filename]
        except UnicodeError as error:
            raise zipfile.BadZipFile from error
        if any(member.header_offset < 0 for member in members):
            raise zipfile.BadZipFile
    check_size(name, sum(member.file_size for member in members))
    return [member.filename for member in members if not member.is_dir()]


def contents(path: Path) -> list[Content]:
    """List what a file holds: itself, or the members of its archive."""
    if path.is_dir():
        raise InputError("{path} is a folder. Give a file.", path=path)
    with explaining(path.name), path.open("rb") as file:
        zipped = file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
    members = check_archive(path.name, path) if zipped else []
    if not zipped or _WORKBOOK_MEMBERS.intersection(members):
        return [Content(path)]
    return [
        Content(path, member)
        for member in members
        if not PurePosixPath(member).name.startswith((".", "~$"))
    ]
