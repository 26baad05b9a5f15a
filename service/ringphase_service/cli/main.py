"""The `ringphase` command."""

import sys
from importlib.metadata import version
from typing import Annotated

import typer

from ringphase_service.cli import convert, demo, plan, retrieve, serve
from ringphase_service.cli.terminal import BAD_INPUT, printable

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

for command in (
    retrieve.retrieve,
    convert.convert,
    convert.inspect,
    plan.plan,
    plan.simulate,
    serve.serve,
    serve.worker,
    demo.demo,
):
    app.command()(command)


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

    Exit 0: done, and solved. Exit 3: a result was written, with another verdict. Exit 2: bad input.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")  # messages hold signs such as θ and ×, which a code page may lack
    try:
        app(prog_name="ringphase")
    except Exception as error:
        from ringphase import DeviceError, InputError

        if not isinstance(error, InputError | DeviceError):
            raise
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(BAD_INPUT)
