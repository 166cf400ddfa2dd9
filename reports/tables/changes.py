"""What differs between two states of the inputs: table by table, and by mapped fault."""

from faultrates.catalog.editing.mapped import changes
from faultrates.catalog.history import difference
from faultrates.catalog.history.difference import Differences
from faultrates.reports.report import Report
from faultrates.schema.frames import Tables


def by_fault(title: str, old: Tables, new: Tables, differences: Differences) -> Report:
    return Report(title, changes.Change._fields, changes.by_fault(old, new, differences))


def by_table(title: str, old: Tables, new: Tables, differences: Differences, *, of_a_map: bool = False) -> Report:
    """The screen has it by mapped fault, if some are in subsections or the changes came from a map."""
    told = by_fault(title, old, new, differences) if of_a_map or changes.has_wholes(old, new) else None
    return Report(
        f"{title} ({difference.summarize(differences)})",
        difference.CHANGE_COLUMNS,
        list(difference.changes(differences)),
        on_screen=told if told and told.rows else None,
    )
