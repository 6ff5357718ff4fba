"""A printed figure beside ours, and the one rule by which they are compared."""

import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, SupportsFloat

Basis = Literal["printed table", "simulation", "theory"]
Evidence = Literal["arithmetic", "own input", "independent"]

_RELATIVE_TOLERANCE = 0.05
_FLOAT_SLACK = 1 + 1e-9  # so that a value on the limit agrees

TOLERANCE_RULE = (
    "The tolerance is the error or range that the paper prints with a figure. Where it prints none, it is "
    f"{100 * _RELATIVE_TOLERANCE:g} % of the figure, or of the quantity whose logarithm the figure is."
)


@dataclass(frozen=True)
class Check:
    """One row of `reproduction.csv`.

    Attributes:
        paper: Its short name, as in `masuda-1988`.
        quantity: What is compared, with its unit if it has one.
        printed: The paper's figure, or 1 for a ratio to the truth.
        computed: Ours, in the same unit.
        tolerance: The error or half the range that the paper prints with its figure, or else 5 %.
        agrees: Whether the two differ by no more than the tolerance.
        basis: Where ours comes from: `printed table`, `simulation` or `theory`.
        note: The method and its limits. It is the same whether or not the row agrees.
        evidence: What an agreement shows. `arithmetic` is a sum on the paper's own numbers. `own input` is a
            simulation that was built on the figure, and so tests only our chain. `independent` comes from a model
            that was not.
    """

    paper: str
    quantity: str
    printed: float
    computed: float
    tolerance: float
    agrees: bool
    basis: Basis
    note: str
    evidence: Evidence


class Route(enum.Enum):
    """How our figure was reached, which settles its basis and what it is evidence of."""

    TABLE_ARITHMETIC = "printed table", "arithmetic"
    FORMULA_ARITHMETIC = "theory", "arithmetic"
    SIMULATED_INPUT = "simulation", "own input"
    DESIGNED_INPUT = "theory", "own input"
    INDEPENDENT_THEORY = "theory", "independent"

    def __init__(self, basis: Basis, evidence: Evidence) -> None:
        self.basis = basis
        self.evidence = evidence


@dataclass
class Checklist:
    """One paper's checks."""

    paper: str
    main: list[Check] = field(default_factory=list)
    rows: list[Check] = field(default_factory=list)  # of a table that is recomputed line by line

    def add(
        self,
        quantity: str,
        printed: float,
        computed: SupportsFloat,
        route: Route,
        note: str = "",
        *,
        printed_error: float | None = None,
        logarithm: bool = False,
        row: bool = False,
    ) -> None:
        """`printed_error` is the paper's own, and never one of ours. `logarithm` says that the figure is a log₁₀."""
        if printed_error is not None:
            tolerance = printed_error
        elif logarithm:  # a share of the figure itself would depend on the unit
            tolerance = math.log10(1 + _RELATIVE_TOLERANCE)
        else:
            tolerance = _RELATIVE_TOLERANCE * abs(printed)
        check = Check(
            paper=self.paper,
            quantity=quantity,
            printed=float(printed),
            computed=float(computed),
            tolerance=float(tolerance),
            agrees=bool(abs(float(computed) - printed) <= tolerance * _FLOAT_SLACK),
            basis=route.basis,
            note=note,
            evidence=route.evidence,
        )
        (self.rows if row else self.main).append(check)


def agreement(checks: Sequence[Check]) -> str:
    """As in `3 of 4`."""
    if not checks:
        return "–"
    return f"{sum(check.agrees for check in checks)} of {len(checks)}"
