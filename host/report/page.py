"""A report as sections of text, tables and figures, written as one HTML file that works offline."""

import base64
import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from host.formats.files import write_text
from host.model.display import Table
from host.version import VERSION

MAX_ROWS = 2000


@dataclass(frozen=True)
class Picture:
    png_base64: str
    caption: str
    wide: bool


@dataclass(frozen=True)
class Notes:
    items: Sequence[str]


@dataclass(frozen=True)
class Fold:
    """Content that is hidden until the reader opens it."""

    title: str
    items: Sequence["Item"]
    open: bool = False


Item = str | Table | Picture | Notes | Fold


@dataclass
class Section:
    title: str
    items: list[Item]


@dataclass
class Page:
    title: str
    lead: str
    sections: list[Section] = field(default_factory=list)

    def write(self, path: Path) -> None:
        environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
        environment.filters["kind"] = lambda item: type(item).__name__
        environment.tests["figure"] = lambda cell: bool(re.match(r"([-+−<>≥≤±]|×/÷) ?\d|\d|$", cell)) and len(cell) < 32
        sections = [section for section in self.sections if section.items]
        template = environment.get_template("page.html")
        write_text(path, template.render(page=self, sections=sections, version=VERSION, max_rows=MAX_ROWS))


def picture(figure: Figure, caption: str = "") -> Picture:
    """A figure for the page. Its label serves as the caption."""
    caption = caption or str(figure.get_label())
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # such as a glyph of someone's station name that the font lacks
        figure.savefig(buffer, format="png", dpi=110, metadata={"Software": None})
    return Picture(base64.b64encode(buffer.getvalue()).decode(), caption, wide=figure.get_figwidth() > 7)
