"""Numbers as advice shows them. Nothing is calculated from these."""

import math
from decimal import ROUND_HALF_UP, Decimal


def ices_rounded(value: float, sign: bool = False) -> str:
    """An F, a ratio or a percentage: three significant figures if the first is 1, or else two."""
    if not math.isfinite(value):
        return ""
    exact = Decimal(f"{round(value, 8):.10g}")  # without what a solver has left
    if not exact:
        return "0.00"
    figures = 3 if exact.as_tuple().digits[0] == 1 else 2
    rounded = exact.quantize(Decimal(1).scaleb(exact.adjusted() + 1 - figures), ROUND_HALF_UP)
    return f"{rounded:{'+' * sign}f}"


def tonnes_text(value: float) -> str:
    if math.isnan(value):
        return ""
    return f"{value:.2g}" if 1e-6 < abs(value) < 1 else f"{value:z,.0f}"


def chance_text(chance: float) -> str:
    """Rounding never makes a chance look like none, or like a certainty."""
    if math.isnan(chance):
        return ""
    return "<1%" if chance < 0.01 else ">99%" if chance > 0.99 else f"{chance:.0%}"
