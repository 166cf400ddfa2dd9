"""Earthquake rupture rates and probabilities from your own faults, slip rates and trenches.

Each command is a function here that takes the catalog's path first and returns a DataFrame:

    faultrates.init("study.duckdb", "ucerf2")
    faultrates.solve("study.duckdb")
    faultrates.report("study.duckdb", "ruptures")

For many calls, keep the catalog open as a `Study`, which has those functions as its methods.

Only the names in `__all__` are public. Warnings go to the logger "faultrates".
"""

from typing import TYPE_CHECKING, Any

from faultrates.schema.problems import DataError, FaultratesError, Problem, UsageError
from faultrates.schema.versions import PACKAGE_VERSION as __version__

# In the order of the manual's page.
__all__ = [  # noqa: RUF022
    "Study",
    "demo",
    "init",
    "import_",
    "export",
    "check",
    "solve",
    "sample",
    "forecast",
    "simulate",
    "bounds",
    "a_priori",
    "paleo_recurrence",
    "paleo_correlate",
    "seismicity",
    "report",
    "html",
    "plot",
    "sql",
    "runs",
    "tables",
    "show",
    "set_",
    "add",
    "remove",
    "rename",
    "split",
    "condense",
    "connect",
    "tile",
    "why",
    "add_tree",
    "log",
    "diff",
    "revert",
    "compare",
    "drop_run",
    "backup",
    "DataError",
    "FaultratesError",
    "Problem",
    "UsageError",
    "__version__",
]

if TYPE_CHECKING:
    from faultrates.api import (
        Study,
        a_priori,
        add,
        add_tree,
        backup,
        bounds,
        check,
        compare,
        condense,
        connect,
        demo,
        diff,
        drop_run,
        export,
        forecast,
        html,
        import_,
        init,
        log,
        paleo_correlate,
        paleo_recurrence,
        plot,
        remove,
        rename,
        report,
        revert,
        runs,
        sample,
        seismicity,
        set_,
        show,
        simulate,
        solve,
        split,
        sql,
        tables,
        tile,
        why,
    )
else:
    # Hidden from editors and type checkers, to which it would say that any name at all exists.
    def __getattr__(name: str) -> Any:
        """Load the API on first use, so that the command line starts without pandas."""
        if name not in __all__:
            raise AttributeError(f"module 'faultrates' has no attribute {name!r}")
        from faultrates import api

        return getattr(api, name)


def __dir__() -> list[str]:
    return sorted(__all__)
