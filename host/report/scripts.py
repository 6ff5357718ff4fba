"""The JavaScript of a page: Plotly, our own, and data."""

import importlib.util
import itertools
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from firmware_sim.errors import SeisrigError
from host.formats.files import make_folder, write_text

MOST_EMBEDDED_BYTES = 20_000_000  # of the events' data; more is kept in a folder beside the page
ROWS_IN_A_PART = 50
_OWN = ("dom", "plots", "review", "details", "record", "event", "table", "links", "main")  # in the order of loading


def library() -> str:
    """Plotly.js, from the Python package's files. Importing that package would only take time."""
    package = importlib.util.find_spec("plotly")
    path = Path(package.origin).parent / "package_data/plotly.min.js" if package and package.origin else None
    if path is None or not path.is_file():
        raise SeisrigError("the report needs the package plotly; run pip install plotly, or give --no-report")
    # Either of these would change where the browser takes the script to end.
    return re.sub(r"<(?=/script|!--)", r"\\x3c", path.read_text(encoding="utf-8"))


def own() -> str:
    return "\n".join((Path(__file__).parent / f"browser/{name}.js").read_text(encoding="utf-8") for name in _OWN)


def literal(value: Any) -> str:
    """A value as JavaScript that no text within it can break out of."""
    return json.dumps(value, separators=(",", ":")).replace("<", r"\u003c")


def embed_or_write(details: Iterable[Any], folder: Path) -> list[str]:
    """Return the scripts that hold each row's details, or write them into the folder if they are too large."""
    parts, held, size = _parts(iter(details)), [], 0
    for part in parts:
        held.append(part)
        size += len(part)
        if size > MOST_EMBEDDED_BYTES:
            make_folder(folder)
            for number, script in enumerate(itertools.chain(held, parts)):
                write_text(folder / f"{number}.js", script)
            return []
    return held


def _parts(details: Iterator[Any]) -> Iterator[str]:
    for number in itertools.count():
        if not (part := list(itertools.islice(details, ROWS_IN_A_PART))):
            return
        yield f"PARTS[{number}] = () => {literal(part)};\n"
