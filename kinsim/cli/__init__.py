"""The command line: argument parsing and printing.

Commands import what they need when they are called, so that `--help` is instant.
"""

import atexit
import gc
import os
import sys

import typer

from kinsim.cli import auditing, cases, converging, results, running, sweeping, verifying
from kinsim.cli.terminal import complain, exit_code
from kinsim.errors import CaseError, RunError
from kinsim.version import __version__

app = typer.Typer(
    help="Run kinetic and meshless simulations from TOML cases. Start with: kinsim new landau",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(running.run)
app.command()(cases.check)
app.command()(auditing.audit)
app.command()(verifying.verify)
app.command()(results.show)
app.command()(results.plot)
app.command()(results.export)
app.command()(verifying.compare)
app.command()(sweeping.sweep)
app.command()(converging.converge)
app.command("list")(cases.list_all)
app.command()(cases.new)
app.command()(cases.schema)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"kinsim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    if context.invoked_subcommand in ("audit", "sweep", "converge", "verify"):
        from kinsim.runner.launchers import APART, launched

        if launched().size > 1:
            raise CaseError(f"only `kinsim run` is split over ranks; drop mpiexec, or {APART}")


def main() -> None:
    # BLAS runs on one thread anyway, and starting its pool costs time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a great many objects that live on, and collecting among them is wasted time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="kinsim")
    except (CaseError, RunError) as error:
        complain("error", str(error))
        sys.exit(exit_code(error))
    except KeyboardInterrupt as error:
        sys.exit(exit_code(error))
    except Exception:  # a bug: keep the traceback, but exit 1 would mean a failed expectation
        sys.excepthook(*sys.exc_info())
        sys.exit(exit_code(RunError("")))
