"""Figures, working papers and what is handed in, without a screen.

Only the names listed here are public, as the manual's page on exporting describes them.
"""

from halibut_desktop.export.api import (
    export_advice_sheet,
    export_figures,
    export_paper,
    export_sag,
    export_taf,
    refresh_paper,
)
from halibut_desktop.export.changes import change_figure
from halibut_desktop.export.options import FigureStyle

__all__ = [
    "FigureStyle",
    "change_figure",
    "export_advice_sheet",
    "export_figures",
    "export_paper",
    "export_sag",
    "export_taf",
    "refresh_paper",
]
