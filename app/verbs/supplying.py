"""What reports, figures and the page need from the solver, which they do not import."""

from typing import TYPE_CHECKING

from faultrates.catalog import runs
from faultrates.reports.report import Scope
from faultrates.schema.notices import messages

if TYPE_CHECKING:
    from faultrates.schema.strain import Block


class FromTheSolver:
    """As `reports.report.Supplier` describes. The solver is slow to load, so that waits until a report asks."""

    def warnings(self, scope: Scope) -> list[str]:
        from faultrates.solver.workflows.run_notices import notices_of

        return messages(notices_of(scope.database, scope.run), "warning")

    def strain(self, scope: Scope) -> dict[str, "Block"]:
        from faultrates.solver.workflows.strain import blocks

        return blocks(scope.database, scope.region, scope.run if scope.has_results else None, scope.branch)

    def stress(self, scope: Scope) -> tuple[set[tuple[str, str]], dict[tuple[str, str], float]]:
        from faultrates.solver.workflows.stress import on_neighbours
        from faultrates.verbs.validation import valid_editor

        runs.require_current_ruptures(scope.database)
        editor = valid_editor(scope.database)
        segments = editor.study["segment"][editor.study["segment"]["fault"] == scope.fault]
        names = scope.mapped.segments if scope.mapped else segments["segment"]
        slipping = {(str(scope.fault), name) for name in names}
        return slipping, on_neighbours(editor.study, editor.stresses, slipping)
