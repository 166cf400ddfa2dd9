"""Guards on zip files. Members are read into memory by name and never unpacked to disk."""

import zipfile

from faultrates.schema.limits import MAX_UNPACKED_BYTES
from faultrates.schema.problems import DataError, Problem


def check_archive(archive: zipfile.ZipFile, label: str) -> None:
    for name in archive.namelist():
        if name.startswith(("/", "\\")) or ".." in name.replace("\\", "/").split("/"):
            raise DataError([Problem(f"has a member, {name!r}, whose path leads outside it", label)])
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise DataError([Problem(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes", label)])
