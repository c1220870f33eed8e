"""Import, save and open, for a stock of the sample's size and one with ten times the years."""

import tempfile
from pathlib import Path

from measuring import seconds
from support import simulate

import halibut_engine as engine


def measure(n_years, folder):
    project = simulate(n_years, n_ages=14, n_surveys=4, first_year=1800)[0]
    project = project.with_result(engine.run(project))
    engine.export_inputs(project, folder / "inputs.xlsx")
    engine.export_lowestoft(project, folder / "lowestoft")
    (folder / "csv").mkdir()
    for name in project.table_names:
        project.table(name).to_csv(folder / "csv" / f"{name}.csv")

    def importing(source):
        return seconds(lambda: engine.import_project(folder / source, warn=lambda _: None))

    return {
        "import a workbook": importing("inputs.xlsx"),
        "import CSV files": importing("csv"),
        "import Lowestoft files": importing("lowestoft"),
        "save, with a result": seconds(lambda: engine.save_project(project, folder / "p.halibut")),
        "open, with a result": seconds(lambda: engine.open_project(folder / "p.halibut")),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        small, large = measure(40, Path(one)), measure(400, Path(other))
    for task, time in small.items():
        print(
            f"{task:24}{1e3 * time:7.0f} ms{1e3 * large[task]:7.0f} ms   x{large[task] / time:.1f}"
        )
