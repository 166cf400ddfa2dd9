"""The empty catalog that each new one starts as, since making the tables and views afresh takes a second."""

import gzip
import os
import struct
from pathlib import Path

#: `make prebuilt` writes these two. The digest is a code that changes with any table, view or comment.
EMPTY_CATALOG, DIGEST = (Path(__file__).with_name(name) for name in ("empty.duckdb.gz", "empty_digest.txt"))
#: The fact in catalog_info that has the digest of a catalog's own tables and views.
STRUCTURE = "structure"

# The header of a file in DuckDB's v1.4.0 storage format: a checksum, and then 511 words that include an identifier.
_WORDS = struct.Struct("<511Q")
_CHECKSUM, _IDENTIFIER = slice(0, 8), slice(124, 140)


def structure_digest() -> str:
    """The digest of this release's tables and views."""
    return DIGEST.read_text("utf-8").strip()


def write_empty_catalog(path: Path) -> None:
    """Copy the empty catalog, under an identifier of its own.

    DuckDB knows by the identifier whether a write-ahead log belongs to the file beside it. If all catalogs shared one,
    a log that a crash of one had left behind could be replayed into another.
    """
    content = bytearray(gzip.decompress(EMPTY_CATALOG.read_bytes()))
    content[_IDENTIFIER] = os.urandom(16)
    checksum = 5381
    for word in _WORDS.unpack_from(content, _CHECKSUM.stop):
        checksum ^= word * 0xBF58476D1CE4E5B9 % 2**64
    content[_CHECKSUM] = checksum.to_bytes(8, "little")
    path.write_bytes(content)
