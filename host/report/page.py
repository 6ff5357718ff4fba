"""A report as sections of text, tables and figures, written as one HTML file that works offline."""

import base64
import io
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import jinja2

from host.formats.files import write_text
from host.model.display import Table
from host.report import scripts
from host.version import VERSION

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_ROWS = 2000


@dataclass(frozen=True)
class Picture:
    png_base64: str
    caption: str
    wide: bool


@dataclass(frozen=True, eq=False)
class Chart:
    """A plot that the browser draws, on a page that has a `Workbench`."""

    title: str
    caption: str
    traces: Sequence[Mapping[str, Any]]
    layout: Mapping[str, Any]


@dataclass(frozen=True)
class Panel:
    """A part of the page that the browser fills: a macro of workbench.html."""

    name: Literal["table", "event", "review"]


@dataclass(frozen=True)
class Workbench:
    """What the browser fills the panels from."""

    data: Mapping[str, Any]
    details: Iterable[Any]  # of each row of the table
    folder: str  # beside the page, for details that are too large for it


@dataclass(frozen=True)
class Notes:
    items: Sequence[str]


@dataclass(frozen=True)
class Fold:
    """Content that is hidden until the reader opens it."""

    title: str
    items: Sequence["Item"]
    open: bool = False


Item = str | Table | Picture | Chart | Panel | Notes | Fold


@dataclass
class Section:
    title: str
    items: list[Item]


@dataclass
class Page:
    title: str
    lead: str
    sections: list[Section] = field(default_factory=list)
    workbench: Workbench | None = None

    def write(self, path: Path) -> None:
        environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
        environment.filters["kind"] = lambda item: type(item).__name__
        environment.tests["figure"] = lambda cell: bool(re.match(r"([-+−<>≥≤±]|×/÷) ?\d|\d|$", cell)) and len(cell) < 32
        sections = [section for section in self.sections if section.items]
        template = environment.get_template("page.html")
        plots = [item for section in sections for item in section.items if isinstance(item, Chart)]
        content = {"sections": sections, "plots": plots, "scripts": self._scripts(plots, path.parent)}
        write_text(path, template.render(page=self, version=VERSION, max_rows=MAX_ROWS, **content))

    def _scripts(self, plots: Sequence[Chart], beside: Path) -> list[str]:
        if not (bench := self.workbench):
            return []
        report = {**bench.data, "folder": bench.folder, "rowsInAPart": scripts.ROWS_IN_A_PART}
        drawn = [{"traces": plot.traces, "layout": plot.layout} for plot in plots]
        data = f"const REPORT = {scripts.literal(report)};\nconst PLOTS = {scripts.literal(drawn)};\nconst PARTS = [];"
        return [scripts.library(), data, *scripts.embed_or_write(bench.details, beside / bench.folder), scripts.own()]


def picture(figure: "Figure", caption: str = "") -> Picture:
    """A figure for the page. Its label serves as the caption."""
    caption = caption or str(figure.get_label())
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # such as a glyph of someone's station name that the font lacks
        figure.savefig(buffer, format="png", dpi=110, metadata={"Software": None})
    return Picture(base64.b64encode(buffer.getvalue()).decode(), caption, wide=figure.get_figwidth() > 7)
