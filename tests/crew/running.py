"""Running `rusa-crew` in this process, and small timetables to run it on."""

import io
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import rusa_tui
from rusa_tui.crew.cli import main

SAMPLE = Path(rusa_tui.__file__).parent / "crew" / "sample_timetable"
SAMPLE_BASES = {"ARN", "CPH", "GOT"}
HEADER = "leg,from,to,departure,arrival,aircraft\n"


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def kpis(self):
        assert self.status == 0, self.err
        return dict(line.split(": ") for line in self.out.splitlines()[1:] if not line.startswith("Solution"))

    @property
    def costs(self):
        return [float(line.split()[3]) for line in self.out.splitlines() if line.startswith("Solution")]

    @property
    def refusal(self):
        assert (self.status, self.out, self.err.count("\n")) == (2, "", 1), self
        return self.err


def crew(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main([str(argument) for argument in arguments])
    return Run(status, out.getvalue(), err.getvalue())


def timetable(folder, *legs):
    """Each leg as `NAME FROM TO DAY HH:MM DAY HH:MM [AIRCRAFT]`, in March 2027."""
    rows = []
    for name, origin, to, off_day, off, on_day, on, *aircraft in map(str.split, legs):
        times = f"2027-03-{off_day:0>2} {off},2027-03-{on_day:0>2} {on}"
        rows.append(f"{name},{origin},{to},{times},{''.join(aircraft) or 'one'}\n")
    path = folder / "legs.csv"
    path.write_text(HEADER + "".join(rows))
    return path
