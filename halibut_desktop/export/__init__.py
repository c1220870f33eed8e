"""Figures and working papers, without a screen.

Only the names listed here are public, as the manual's page on exporting describes them.
"""

from halibut_desktop.export.api import export_figures, export_paper
from halibut_desktop.export.options import FigureStyle

__all__ = ["FigureStyle", "export_figures", "export_paper"]
