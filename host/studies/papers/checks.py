"""A printed figure beside ours."""

from dataclasses import dataclass, field
from typing import Literal, SupportsFloat

from host.report.page import Item

Basis = Literal["printed table", "simulation", "theory"]


@dataclass(frozen=True)
class Check:
    """One row of `reproduction.csv`."""

    paper: str
    quantity: str
    printed: float
    computed: float
    tolerance: float
    agrees: bool
    basis: Basis
    note: str


@dataclass
class Findings:
    """What one paper's reproduction gathers."""

    paper: str
    checks: list[Check] = field(default_factory=list)
    rows: list[Check] = field(default_factory=list)  # of a table that is recomputed line by line
    items: list[Item] = field(default_factory=list)

    def check(
        self,
        quantity: str,
        printed: float,
        computed: SupportsFloat,
        tolerance: float,
        basis: Basis,
        note: str = "",
        *,
        row: bool = False,
    ) -> None:
        agrees = bool(abs(float(computed) - printed) <= tolerance * (1 + 1e-9))
        found = Check(self.paper, quantity, float(printed), float(computed), float(tolerance), agrees, basis, note)
        (self.rows if row else self.checks).append(found)
