"""What reports, figures and the page need from the solver, which they do not import."""

from typing import TYPE_CHECKING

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
