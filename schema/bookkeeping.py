"""What a catalog records about itself."""

from datetime import datetime

from faultrates.schema.declaration import Declared, column


class CatalogInfo(Declared, table=True):
    """Facts about the file, among them its format_version."""

    __tablename__ = "catalog_info"

    name: str = column("Name of the fact", key=True)
    value: str = column("Its value")


class Revision(Declared, table=True):
    """One change to the inputs. The rows that it touched are in the schema input_history."""

    __tablename__ = "revision"

    revision: int = column("Number of the revision", key=True)
    changed_at: datetime = column("When it was recorded", unit="UTC")
    author: str = column("Who made it")
    message: str = column("Why it was made")
    summary: str = column("How many rows of which tables it added, changed and removed")
    content_hash: str = column("Hash of the inputs that it left")
    input_hash: str | None = column("Hash of the inputs, leaving out sources and notes")
    valid: bool = column("False if those inputs have errors, as edits by SQL can")
    from_export: str | None = column("If it imported an exported workbook or folder, a code for that copy")
    faults: str | None = column("If some faults are in subsections, what it changed on which mapped faults")
