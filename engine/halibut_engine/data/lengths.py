"""Length compositions are named for their gear and sex, as in "Longline female"."""

from halibut_engine.data.table import Table

FEMALE, MALE, COMBINED = SEXES = ("female", "male", "combined")


def gear_and_sex(table: Table) -> tuple[str, str]:
    gear, _, last = table.name.rpartition(" ")
    sex = last.lower().removesuffix("s")
    return (gear, sex) if gear and sex in SEXES else (table.name, COMBINED)
