"""The choices that an export offers. This loads no large library."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import quoted

FORMATS = ("png", "svg", "pdf")
SECTIONS = {
    "advice": "Status and advice",
    "data": "Data",
    "methods": "Methods",
    "settings": "Settings",
    "estimates": "Estimates",
    "fit": "Fit and residuals",
    "diagnostics": "Diagnostics",
    "comparison": "Comparison of runs",
    "reference": "Reference points",
    "forecast": "Forecasts and catch options",
    "performance": "Performance of strategies",
}
STYLE_LIMITS = {  # label, unit, least and most
    "width_mm": ("Width", "mm", 60, 400),
    "font_size": ("Font size", "pt", 5, 24),
    "dpi": ("Resolution", "dpi", 72, 1200),
}


@dataclass(frozen=True)
class FigureStyle:
    width_mm: float = 170
    font_size: float = 8
    dpi: float = 300
    grey: bool = False

    def __post_init__(self) -> None:
        for key, (label, unit, least, most) in STYLE_LIMITS.items():
            value = getattr(self, key)
            if not (isinstance(value, int | float) and least <= value <= most):
                raise InputError(f"{label} must be {least} to {most} {unit}, not {quoted(value)}.")


def chosen(given: str | Iterable[str], known: Iterable[str], noun: str) -> list[str]:
    """Names from a list, or from text with commas."""
    names = [one.strip().lower() for one in (given.split(",") if isinstance(given, str) else given)]
    for name in names or [""]:
        if name not in known:
            raise InputError(f"There is no {noun} {quoted(name)}. Choose from: {', '.join(known)}.")
    return list(dict.fromkeys(names))


def check_document(path: Path, template: Path | None, what: str) -> None:
    if path.suffix.lower() != ".docx":
        raise InputError(f"{what}'s name must end in .docx, unlike {path.name}.")
    if template and template.exists() and path.exists() and template.samefile(path):
        raise InputError(f"{path.name} is the template. Give the paper another name.")
