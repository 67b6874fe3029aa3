"""The experiment file and its journal, as they stand now."""

from pathlib import Path

from rusa_tui.analysis.results import Results
from rusa_tui.experiment.file import load_experiment
from rusa_tui.formats.errors import InputError
from rusa_tui.journal.reader import read_history


class OpenExperiment:
    """An experiment's file, journal and results, kept up to date as either changes."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stamp = self._file_stamp()
        self.experiment = load_experiment(path, draft=True)
        self.file_problem: str | None = None  # while the file is invalid, its last good version stays in force
        self.history = read_history(self.experiment.state_folder)
        self._results = Results(self.experiment, self.history)
        self._results_version = self.history.version

    @property
    def results(self) -> Results:
        """The same object until something changes."""
        if self._results_version != self.history.version or self._results.experiment is not self.experiment:
            self._results = Results(self.experiment, self.history, self._results)
            self._results_version = self.history.version
        return self._results

    def reload_file(self, *, instances: bool = False) -> None:
        """With `instances`, their globs are looked up again even if the file is as it was."""
        stamp = self._file_stamp()
        if stamp == self._stamp and not (instances and self.experiment.instances):
            return
        self._stamp = stamp
        try:
            experiment = load_experiment(self._path, draft=True)
        except InputError as error:
            self.file_problem = f"{error} The last good version stays in force."
            return
        self.file_problem = None
        ours, theirs = self.experiment.instances, experiment.instances
        if experiment.text != self.experiment.text or (ours.train, ours.test) != (theirs.train, theirs.test):
            self.experiment = experiment

    def _file_stamp(self) -> tuple[int, ...]:
        try:
            status = self._path.stat()
        except OSError:
            return ()
        return status.st_ino, status.st_size, status.st_mtime_ns
