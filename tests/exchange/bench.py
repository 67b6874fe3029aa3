"""An experiment in a folder, to import into and export from."""

import tempfile
from pathlib import Path

from rusa_tui.analysis.results import Results
from rusa_tui.exchange.exports import export
from rusa_tui.exchange.imports import import_table
from rusa_tui.experiment.file import load_experiment
from rusa_tui.journal.reader import read_history
from rusa_tui.journal.writer import Journal

PAIRING = """
[parameters]
duty = { type = "time", min = "11:00", max = "13:00", default = "12:00" }
rules.penalty = { type = "int", min = 1, max = 20000, log = true, default = 500 }
gap = { type = "float", min = 0.0, max = 0.5, default = 0.01 }
deep = { type = "bool", default = false, values = ["FALSE", "TRUE"] }
depth = { type = "int", min = 1, max = 5, default = 2, when = "deep" }
pricing = { type = "choice", values = ["fast", "exakt lösning"], default = "fast" }

[kpis]
"total cost" = { goal = "min" }
deadhead = { type = "time", max = "50:00" }
"""


class Bench:
    def __init__(self, parent, text=PAIRING):
        self.folder = Path(tempfile.mkdtemp(dir=parent))
        self.path = self.folder / "tune.toml"
        self.edit(text)
        self.experiment.state_folder.mkdir()
        self.journal = Journal(read_history(self.experiment.state_folder))

    def edit(self, text):
        self.path.write_text(f'{text}\n[job]\ncommand = "true"\n', encoding="utf-8")
        self.experiment = load_experiment(self.path)

    def add(self, *jobs):
        self.journal.write({"origin": "search", "state": "done", **job} for job in jobs)

    def take(self, table, name="table.csv"):
        if not isinstance(table, Path):
            (self.folder / name).write_bytes(table.encode() if isinstance(table, str) else table)
            table = self.folder / name
        return import_table(self.experiment, self.journal, table)

    def export(self, name):
        export(self.results, self.folder / name)
        return self.folder / name

    @property
    def results(self):
        return Results(self.experiment, read_history(self.experiment.state_folder))

    @property
    def done(self):
        return [(dict(job.setting), dict(job.kpis)) for job in self.results.jobs if job.state == "done"]
