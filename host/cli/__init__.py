"""The `seisrig` command. Each subcommand imports what it needs as it runs, so that help is quick."""

import atexit
import gc
import os
import sys
import warnings
from typing import Annotated

import typer

from host.cli import analysis, design, egf, firmware, hil, huddle, instrument, papers
from host.cli.signals import stop_as_on_ctrl_c
from host.cli.terminal import say, show_warning

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    analysis.demo,
    instrument.emulate,
    instrument.pull,
    analysis.spectra,
    analysis.invert,
    analysis.analyze,
    egf.egf,
    design.limits,
    design.profile,
    hil.hil,
    huddle.huddle,
    firmware.firmware,
    papers.ratios,
    papers.falloff,
    papers.crack,
    papers.reproduce,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from host.version import VERSION

        print(f"seisrig {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """A seismic digitizer in software, and the tools that turn recordings into source parameters."""


def main() -> None:
    warnings.showwarning = show_warning
    stop_as_on_ctrl_c()
    # The work is shared out among processes, and its matrices are too small to gain from threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and long tables make many objects and few cycles, so looking for cycles often is wasted.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="seisrig")
    except Exception as error:
        from firmware_sim.errors import InputError, SeisrigError

        if isinstance(error, MemoryError):
            say("error: out of memory; work on fewer events at a time", error=True)
        elif isinstance(error, OSError):
            say(
                f"error: {error.filename or 'the system'}: {error.strerror or error}; check it and try again",
                error=True,
            )
        elif isinstance(error, SeisrigError):
            say(f"error: {error}", error=True)
        else:
            raise
        sys.exit(2 if isinstance(error, InputError) else 1)
