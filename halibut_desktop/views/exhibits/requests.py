"""What any card may ask of the window, which the cards know nothing of."""

from PySide6.QtCore import QObject, Signal

from halibut_desktop.document.document import Document


class Requests(QObject):
    paper_wanted = Signal(object)  # a Card, to be added to the paper
    number_wanted = Signal(str, str)  # a run's name and a headline's key, to be copied as a field
    cell_wanted = Signal(object, int, int)  # likewise a Card's row and column


def of(document: Document) -> Requests:
    return document.findChild(Requests) or Requests(document)
