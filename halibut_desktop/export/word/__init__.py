"""Word files: writing one, and changing one in place. Nothing here knows of fish."""

from halibut_desktop.export.word.writer import Span, Writer

__all__ = ["Span", "Writer"]
