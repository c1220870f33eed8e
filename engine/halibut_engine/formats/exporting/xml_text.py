"""Text for workbooks, papers and drawings, which are XML."""

import re

_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_text(text: str) -> str:
    """With a space for each character that XML cannot hold."""
    return _ILLEGAL.sub(" ", text)
