"""The command line: argument parsing and printing.

Commands import what they need when they are called, so that `--help` is instant.
"""

import atexit
import gc
import os
import sys

import typer

from kinsim.cli import auditing, cases, converging, results, running, sweeping, verifying
from kinsim.cli.terminal import EXPECTATION_FAILED, RUN_FAILED, complain, exit_code, lack_of_room
from kinsim.errors import CaseError, RunError
from kinsim.runner.streams import guard_streams, output_failure
from kinsim.version import __version__

app = typer.Typer(
    help="Run kinetic and meshless simulations from TOML cases. Start with: kinsim run landau",
    no_args_is_help=True,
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
    # numba raises many errors as it tries types, and colouring each one takes system calls.
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
    # Imports make a great many objects that live on, and collecting among them is wasted time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    guard_streams()
    code = _carry_out()
    if error := output_failure():
        complain(
            "error",
            f"standard output: cannot be written ({error.strerror}), so it is incomplete; "
            "make room, or send it elsewhere",
        )
        code = code if code not in (None, 0, EXPECTATION_FAILED) else RUN_FAILED
    sys.exit(code)


def _carry_out() -> int | str | None:
    """Return the exit code."""
    try:
        app(prog_name="kinsim")
    except SystemExit as end:
        return end.code
    except (CaseError, RunError) as error:
        complain("error", str(error))
        return exit_code(error)
    except KeyboardInterrupt as error:
        return exit_code(error)
    except Exception as error:
        if message := lack_of_room(error):
            complain("error", message)
        else:  # a bug: keep the traceback, but exit 1 would mean a failed expectation
            sys.excepthook(*sys.exc_info())
        return RUN_FAILED
    return 0
