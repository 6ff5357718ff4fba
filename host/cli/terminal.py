"""Messages, tables and progress in the terminal. Users' text is never read as markup or control codes."""

import contextlib
import re
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any

from host.model.display import Table
from host.progress import Progress

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_LOG_EVERY_S = 5.0


def say(text: str = "", *, error: bool = False) -> None:
    stream = sys.stderr if error else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(_CONTROL.sub("?", text).encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    if not issubclass(category, DeprecationWarning | PendingDeprecationWarning):
        say(f"warning: {message}", error=True)


def show_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if text := Table(header, rows).as_text():
        say(f"\n{text}\n")


@contextlib.contextmanager
def progress_display(*, bars: bool = True) -> Iterator[Progress]:
    """Bars on a terminal; elsewhere a line every few seconds."""
    if not (bars and sys.stderr.isatty()):
        last = time.monotonic()

        def log(stage: str, done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last > _LOG_EVERY_S:
                say(f"{stage}: {done} of {total}" if total else stage, error=True)
                last = time.monotonic()

        yield log
        return

    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
    )
    with progress.Progress(
        *columns, progress.TimeElapsedColumn(), console=Console(stderr=True), transient=True
    ) as display:
        tasks: dict[str, progress.TaskID] = {}

        def draw(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = display.add_task(stage, total=None)
            display.update(tasks[stage], completed=done, total=total or None)

        yield draw
