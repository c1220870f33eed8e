"""A strategy evaluation, in the sentences of a paper's methods."""

from halibut_engine.basics.wording import counted, in_words
from halibut_engine.models.base import Methods, Values
from halibut_engine.models.common import methods as said

_REFERENCE = (
    "Regular, P.M., Varkey, D., Gullage, N. and Kumar, R. 2024. Review and update of the "
    "state-space management strategy evaluation for Greenland halibut in NAFO Subarea 2 and "
    "Divisions 3KLMNO with mseSurv. NAFO SCR Doc. 24/002REV2."
)


def methods(settings: Values) -> Methods:
    def named(key: str, noun: str) -> str:
        return f"{counted(len(settings[key]), noun)} ({in_words(settings[key])})"

    text = said.sentences(
        "Management procedures are tested in a closed-loop simulation, after Regular et al. "
        "(2024).",
        f"It sets {named('procedures', 'procedure')} against "
        f"{counted(len(settings['operating_models']), 'operating model')}, with "
        f"{settings['iterations']:,} iterations of each case to {settings['last_year']}.",
        "Each year, the operating model simulates the stock and its data, the procedure sets the "
        "TAC, and the catch is taken from the stock.",
    )
    return Methods((text,), (_REFERENCE,))
