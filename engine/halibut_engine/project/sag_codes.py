"""What ICES's Standard Graphs file says of a stock, in the codes of ICES's vocabularies."""

from dataclasses import dataclass
from typing import Any

from halibut_engine.settings.declaring import grouped
from halibut_engine.settings.kinds import Line, Number

GROUP = "ICES Standard Graphs"


def _code(label: str, help: str, blank: str = "none") -> Any:
    return grouped(GROUP, label, Line(), help, blank=blank)


@dataclass(frozen=True)
class SagCodes:
    sag_stock: str | None = _code("Stock code", "Such as cod.27.47d20.")
    sag_component: str | None = _code("Component", "Only for a stock that is assessed in parts.")
    sag_category: str | None = _code("Stock category", "ICES's data category.", "1")
    sag_purpose: str | None = _code("Purpose", "What the assessment was made for.", "Advice")
    sag_model_type: str | None = _code("Model type", "A is an age-based model.", "automatic")
    sag_model_name: str | None = _code("Model name", "ICES's code, such as SAM.", "automatic")
    sag_contact: str | None = _code("Contact", "The assessor's e-mail address.")
    sag_stock_size: str | None = _code("Stock size", "ICES's word for that biomass.", "automatic")
    sag_weight_unit: str | None = _code(
        "Unit of weights", "Of biomass and catches, which are converted to t, kt or kg.", "t"
    )
    sag_recruit_unit: str | None = _code(
        "Unit of recruits", "NE3 is thousands and NE6 millions. Recruits are converted.", "NE3"
    )
    sag_years_on: int | None = grouped(
        GROUP,
        "Years since the last catch",
        Number(0, 10, whole=True),
        "The assessment year is the last year with a catch, plus this.",
        blank="1",
    )
