"""What the page's menus of faults and of branches offer."""

from typing import Any

from faultrates.reports.page.blocks import PageSection, TableBlock
from faultrates.reports.page.tables import branch_names
from faultrates.reports.report import ON_FAULT, Scope


def faults(scope: Scope, sections: list[PageSection]) -> dict[str, list[dict[str, Any]]]:
    """The mapped faults, and after them the systems. Each has its name and the faults whose rows it can be in."""
    parts = scope.records(
        f"""SELECT parent AS name, list(fault) AS faults, bool_and(is_part) AS is_part FROM internal_mapped_fault
        WHERE run = $run AND {ON_FAULT} GROUP BY parent"""
    )
    mapped = {one["name"]: one for one in parts}
    systems = {fault for one in parts if one["is_part"] for fault in one["faults"]}
    tables = [block for section in sections for block in section.blocks if isinstance(block, TableBlock)]
    others = {row.fault for table in tables for row in table.rows if row.fault} - mapped.keys()
    entries = mapped | {name: {"name": name, "faults": [name], "is_part": False} for name in others}
    whole = others & systems
    return {
        "Mapped faults": [entries[name] for name in sorted(entries.keys() - whole)],
        "Systems": [entries[name] for name in sorted(whole)],
    }


def branches(scope: Scope) -> list[dict[str, Any]]:
    """The preferred branch is first, or else the one that the page is written for."""
    return scope.records(
        """SELECT branch AS name, rate_model = 'unsegmented' AS unsegmented FROM branch
        WHERE run = $run AND list_contains($names, branch) ORDER BY list_position($names, branch)""",
        names=branch_names(scope),
    )
