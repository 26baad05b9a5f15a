"""The `ringphase` command."""

import atexit
import gc
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from ringphase_service.cli import convert, demo, doctor, jobs, keys, plan, results, retrieve, series, serve, synthesize
from ringphase_service.cli.naming import in_flags
from ringphase_service.cli.terminal import BAD_INPUT, FAILED, keep_signs, printable

GARBAGE_THRESHOLD = 100_000  # new objects between two collections

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

for command in (
    retrieve.retrieve,
    synthesize.synthesize,
    results.export,
    results.radiate,
    results.compare,
    results.panels,
    series.lot,
    series.gravity,
    convert.convert,
    convert.inspect,
    plan.plan,
    plan.simulate,
    serve.serve,
    serve.worker,
    serve.backup,
    serve.health,
    doctor.doctor,
    demo.demo,
):
    app.command()(command)
app.add_typer(jobs.app, name="jobs")
app.add_typer(keys.app, name="keys")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ringphase {version('ringphase')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """The complex far field and its source, from measured power patterns.

    Exit 0: done, and solved or met. Exit 3: a result was written, with another verdict. Exit 2: bad input.
    Exit 1: the service could not be reached, or its job ended without a result. With a spec, exit 0 is also a
    unit that passes, 3 also an inconclusive one, and 4 one that fails.
    """


def main() -> None:
    keep_signs()
    # Imports make objects by the hundred thousand and free none, so that looking for garbage among them is wasted.
    gc.set_threshold(GARBAGE_THRESHOLD)
    atexit.register(gc.freeze)
    try:
        app(prog_name="ringphase")
    except Exception as error:
        from ringphase import DeviceError, InputError
        from ringphase_api import ClientError, Refused

        if not isinstance(error, InputError | DeviceError | ClientError):
            raise
        message = in_flags(error.field, error.cause, sys.argv[1:]) if isinstance(error, InputError) else str(error)
        print(f"error: {printable(message)}", file=sys.stderr)
        refused = isinstance(error, Refused) and error.status < 500
        sys.exit(BAD_INPUT if refused or not isinstance(error, ClientError) else FAILED)
