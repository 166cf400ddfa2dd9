"""The command line: a thin layer over `verbs`. Each command imports what it needs when it runs."""

import gc
import io
import logging
import os
import sys
from contextlib import suppress
from typing import Annotated

import typer

from faultrates.cli import (
    curation,
    exploring,
    forecasts,
    hints,
    networks,
    observing,
    paleo,
    progress_bar,
    results,
    studies,
    versions,
)
from faultrates.cli.output import Messages, say
from faultrates.cli.tasks import CommandsByTask
from faultrates.schema.problems import FaultratesError, UsageError
from faultrates.schema.progress import STORED_IN
from faultrates.schema.versions import PACKAGE_VERSION

INTERRUPTED = 130

app = typer.Typer(
    cls=CommandsByTask,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for group in (studies, results, forecasts, exploring, paleo, observing, curation, networks, versions):
    app.add_typer(group.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"faultrates {PACKAGE_VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    """Earthquake rupture rates and probabilities from your own faults, slip rates and trenches.

    Start with `faultrates demo`. Each command has examples under --help.
    """


def main() -> None:
    """The installed command."""
    # Most of a short command's time is imports, and a fifth of that is collecting garbage that is not there.
    gc.set_threshold(500_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        run(sys.argv[1:])
    finally:
        gc.freeze()


def _what_was_stored() -> str:
    if any(path.exists() for path in STORED_IN):
        return "What it had stored is kept, and may be all. `faultrates runs DB` and `faultrates log DB` show it."
    return "The step under way was not stored."


def run(arguments: list[str]) -> None:
    """Run a command. The exit status is 0 on success, 1 for bad data and 2 for bad usage."""
    logger, handler = logging.getLogger("faultrates"), Messages()
    hints.current = hints.Invocation(arguments)
    STORED_IN.clear()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with progress_bar.on_a_terminal():
            app(arguments, prog_name="faultrates")
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            say(f"Stopped. {_what_was_stored()}")
        if stop.code == 0:
            with suppress(BrokenPipeError):
                handler.finish()
        raise
    except FaultratesError as error:
        for problem in error.problems:
            say(str(problem), problem.severity)
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except MemoryError:
        say("there is not enough memory; the step under way was not stored", "error")
        sys.exit(1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        say(f"{error.filename or 'a file'} cannot be used: {error.strerror}", "error")
        sys.exit(1)
    finally:
        logger.removeHandler(handler)
