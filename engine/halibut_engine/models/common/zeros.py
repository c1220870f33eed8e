"""How a run tells of the zeros in its data."""

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.wording import counted
from halibut_engine.result import Remarks

AS_MISSING = "counts as missing"


def note_zeros(title: str, values: Floats, treatment: str, remarks: Remarks) -> None:
    if zeros := int((values == 0).sum()):
        remarks.note(f"{counted(zeros, 'zero')} in {title}: a zero {treatment}.")
