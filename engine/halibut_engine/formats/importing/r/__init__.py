"""Files saved from R, read without R and without running anything in them."""

from pathlib import PurePath

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.formats.importing.choices import Choices
from halibut_engine.formats.importing.drafts import FileReading
from halibut_engine.formats.importing.r.packing import opened

R_FILES = (".rdata", ".rda", ".rds")


def is_r_file(content: bytes, name: str) -> bool:
    """By its content; or by its name, so that a damaged one is called that."""
    return PurePath(name).suffix.lower() in R_FILES or opened(content) is not None


def read_r_file(content: bytes, name: str, choices: Choices, monitor: Monitor) -> FileReading:
    if (packed := opened(content)) is None:
        raise InputError(
            f"{name} is damaged, or was not saved from R by save() or saveRDS(). Copy it again, "
            "or save it again in R."
        )
    from halibut_engine.formats.importing.r.objects import read_objects  # rdata is slow to load

    return read_objects(packed, name, choices, monitor)
