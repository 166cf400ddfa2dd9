"""The list of commands in --help, grouped by what a user is trying to do."""

from typing import Any

from typer.core import TyperGroup

TASKS = {
    "Start a study": ("demo", "init", "import", "check"),
    "Look at the inputs, and edit them": ("tables", "show", "set", "add", "remove", "rename", "split"),
    "From a map to its ruptures": ("connect", "tile", "why"),
    "Compute rates and probabilities": ("add-tree", "solve", "sample", "condense", "forecast"),
    "Read the results, and hand them on": ("report", "plot", "sql", "export"),
    "Explore what the data allow": ("bounds", "a-priori", "paleo", "simulate"),
    "Test a model against recorded earthquakes": ("seismicity",),
    "History and runs": ("log", "diff", "revert", "runs", "compare", "drop-run", "backup"),
}


class CommandsByTask(TyperGroup):
    """The top-level command, whose help has a section for each task."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, names in TASKS.items():
            with formatter.section(task):
                formatter.write_dl([(name.ljust(width), self.commands[name].get_short_help_str(80)) for name in names])
