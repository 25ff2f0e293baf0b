"""The `koplik` command. Each subcommand is imported only when it is called."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from cyclopts import App, CycloptsError

from koplik.core.errors import InputError, SimulationError

BAD_INPUT, FAILURE, INTERRUPTED = 2, 1, 130

_COMMANDS = {
    "brief": ("brief:brief", "Advise a country: its risk, its next campaign, and what that takes."),
    "allocate": ("allocate:allocate", "Choose the districts and ages that a fixed budget funds."),
    "run": ("run:run", "Simulate a scenario and write its results folder."),
    "plan": ("plan:plan", "Say when the next campaign is due, how often, and for which ages."),
    "fit": ("fit:fit", "Fit a model to reported cases and serosurveys."),
    "init": ("start:init", "Print a short scenario for a place."),
    "check": ("check:check", "Show every input as resolved, without simulating."),
    "examples": ("start:examples", "List the bundled examples, or print one."),
    "data": ("data:app", "Read, keep and download WHO and UN files."),
    "export": ("export:export", "Fill a VIMC burden template from a results folder."),
    "serve": ("serve:serve", "Start the browser app."),
}


def _version() -> str:
    from importlib.metadata import version

    return version("koplik")


def build_app() -> App:
    app = App(
        name="koplik",
        help="Measles and rubella vaccination policy. Start with: koplik brief nigeria",
        help_format="plaintext",
        version=_version,
        suppress_keyboard_interrupt=False,
        result_action="return_value",
    )
    for order, (name, (target, summary)) in enumerate(_COMMANDS.items()):
        app.command(f"koplik.cli.{target}", name=name, help=summary, sort_key=order)
    return app


def execute(arguments: Sequence[str]) -> int:
    """Run a command and return its exit code."""
    try:
        build_app()(list(arguments), exit_on_error=False, print_error=False)
        sys.stdout.flush()  # or a closed pipe would show only as Python exits
    except CycloptsError as error:
        return _fail(f"{error} See `koplik --help`.", BAD_INPUT)
    except InputError as error:
        return _fail(error, BAD_INPUT)
    except BrokenPipeError:  # the reader of our output, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (SimulationError, OSError) as error:
        return _fail(error, FAILURE)
    except KeyboardInterrupt as error:
        return _fail(error, INTERRUPTED)
    return 0


def main() -> None:
    # Koplik's matrices are small and its jobs have their own threads, so BLAS threads only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many lasting objects. Searching them for garbage, as they load and again at
    # exit, would take a third of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # Piped output on Windows would otherwise be in a code page that lacks most place names.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8")
    sys.exit(execute(sys.argv[1:]))


def _fail(reason: object, code: int) -> int:
    notes = "".join(f"\n{note}" for note in getattr(reason, "__notes__", ()))
    print(f"Error: {str(reason) or 'interrupted.'}{notes}", file=sys.stderr)
    return code
