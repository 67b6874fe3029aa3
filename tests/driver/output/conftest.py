import pytest

from adapters.machine import Machine
from adapters.requests_and_reports import OUTPUT, Place
from rusa_tui.driver.output import known_logs
from rusa_tui.driver.output.kpi_reader import read_kpis
from rusa_tui.experiment.kpis import parse_kpis
from tests.adapters.helpers import Operator

FOLDER = "rusa-test-1"


@pytest.fixture(autouse=True)
def own_logs(tmp_path, monkeypatch):
    """The user's folder of known logs."""
    (folder := tmp_path / "logs").mkdir()
    monkeypatch.setattr(known_logs, "users_folder", lambda: folder)
    return folder


@pytest.fixture
async def machine(tmp_path):
    (tmp_path / FOLDER / ".rusa").mkdir(parents=True)
    machine = Machine(Place(None, "direct", str(tmp_path)), Operator())
    yield machine
    await machine.close()


@pytest.fixture
def read(tmp_path, machine):
    """The verdict on a job that printed this, under this `[kpis]` table."""

    async def read(printed, table, files=(), known=(), jobs=(), stopped=False):
        for name, content in {OUTPUT: printed, **dict(files)}.items():
            if content is not None:
                (tmp_path / FOLDER / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        kpis = parse_kpis(table)
        return (await read_kpis(machine, FOLDER, kpis, stopped=stopped)).verdict(kpis, known, 1.5, jobs)

    return read


@pytest.fixture
def judge(read):
    return lambda printed, files=(), **cost: read(printed, {"cost": {"goal": "min", **cost}}, files)
