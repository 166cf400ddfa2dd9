"""The line in an exported workbook or folder that says which state of the inputs it holds."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from faultrates.catalog.storage.database import Database
from faultrates.catalog.storage.hashes import present_hashes

#: In a folder the line has a file of its own. In a workbook it ends the guide.
STAMP_FILE = "exported_from.md"
_LINE = re.compile(r"Exported from revision (\d{1,9}) \(([0-9a-f]{32}), ([0-9a-f]{32})\)")


@dataclass(frozen=True)
class Stamp:
    revision: int
    #: The hash of that revision's inputs, and that of what was exported. They differ if SQL had edited them since.
    revision_hash: str
    content_hash: str
    #: Where the exported copy is now, once it has been read back.
    path: Path | None = None

    @classmethod
    def of(cls, database: Database) -> "Stamp":
        """For the inputs as they stand."""
        [latest] = database.rows("SELECT revision, content_hash FROM revision ORDER BY revision DESC LIMIT 1")
        return cls(latest[0], latest[1], present_hashes(database).content_hash)

    @classmethod
    def find(cls, text: str, path: Path) -> "Stamp | None":
        """The stamp in some text from the workbook or folder at `path`, if there is one."""
        found = _LINE.search(text)
        return cls(int(found[1]), found[2], found[3], path.resolve()) if found else None

    def __str__(self) -> str:
        return (
            f"Exported from revision {self.revision} ({self.revision_hash}, {self.content_hash}). "
            "Keep this line: it lets `faultrates import` tell your edits from later changes to the catalog."
        )

    @property
    def copy(self) -> str:
        """A code for this copy of the export, by which a later import knows the earlier ones."""
        return hashlib.blake2b(f"{self} {self.path}".encode(errors="replace"), digest_size=8).hexdigest()

    def revision_in(self, database: Database) -> int | None:
        """The catalog's revision that holds what was exported; None if the files come from another study."""
        return database.value(
            "SELECT revision FROM revision WHERE content_hash IN ($exported, $recorded) "
            "ORDER BY content_hash <> $exported, abs(revision - $revision) LIMIT 1",
            exported=self.content_hash,
            recorded=self.revision_hash,
            revision=self.revision,
        )
