"""The command that compares sensors side by side."""

from typing import Annotated

from host.cli import flags as f
from host.cli.terminal import say


def huddle(
    waveforms: f.Waveforms,
    output: f.Output,
    inventory: f.Inventory = None,
    channel: Annotated[
        list[str] | None, f.option("--channel", "PATTERN", "Channels to compare, as in '*Z'. Repeatable.")
    ] = None,
    reference: Annotated[
        str | None, f.option("--reference", "PATTERN", "The channel to measure against. [default: the first]")
    ] = None,
    start: Annotated[str | None, f.option("--start", "TIME", "Use nothing before this time, in UTC.")] = None,
    end: Annotated[str | None, f.option("--end", "TIME", "Use nothing after it.")] = None,
    window: Annotated[float | None, f.option("--window", "S", "Window length. [default: from the data]")] = None,
) -> None:
    """Gain, phase, timing and self-noise of sensors side by side."""
    from host.commands.huddle import huddle

    patterns = [pattern.strip() for given in channel or () for pattern in given.split(",")]
    found = huddle(
        waveforms, output, inventory=inventory, channels=patterns, reference=reference, start=start, end=end,
        window_s=window,
    )  # fmt: skip
    say(str(found))
    for warning in found.warnings:
        say(f"warning: {warning}", error=True)
    say(f"\nReport: {output / 'report.html'}")
