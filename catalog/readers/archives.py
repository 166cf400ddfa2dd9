"""Opening zip and XML files with care. No member is unpacked under a name that its archive chose."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import Element

from faultrates.catalog.readers.grid import read_bytes
from faultrates.schema.limits import MAX_UNPACKED_BYTES
from faultrates.schema.problems import DataError, Problem


def check_archive(archive: zipfile.ZipFile, label: str) -> None:
    for name in archive.namelist():
        if name.startswith(("/", "\\")) or ".." in name.replace("\\", "/").split("/"):
            raise DataError([Problem(f"has a member, {name!r}, whose path leads outside it", label)])
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise DataError([Problem(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes", label)])


@contextmanager
def opened_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    """The archive, checked. Damage that is met while it is open becomes a DataError."""
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path, path.name))) as archive:
            check_archive(archive, path.name)
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise DataError([Problem(f"is not a zip file that can be read: {error}", path.name)]) from error


def parse_xml(data: bytes, label: str) -> Element:
    """The document's root, with namespaces taken off its tags. Entities, which can hide other files, are refused."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(data.lstrip(b" \r\n\t"))
    except DefusedXmlException:
        raise DataError(
            [Problem("defines XML entities, which are not read; save it again without them", label)]
        ) from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise DataError([Problem(f"is not whole XML: {error}", label)]) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
