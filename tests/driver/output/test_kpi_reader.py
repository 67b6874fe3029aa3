"""Reading KPIs from what a solver leaves."""

import tracemalloc

import pytest

from adapters.machine import Machine
from adapters.orders import ERRORS, OUTPUT, Place
from rusa_tui.driver.output import parsing
from rusa_tui.driver.output.kpi_reader import read_kpis
from rusa_tui.driver.output.progress_reader import ProgressReader
from rusa_tui.experiment.kpis import parse_kpis
from tests.adapters.helpers import Operator
from tests.needs import shared_data

FOLDER = "rusa-test-1"


@pytest.fixture
async def machine(tmp_path):
    (tmp_path / FOLDER / ".rusa").mkdir(parents=True)
    machine = Machine(Place(None, "direct", str(tmp_path)), Operator())
    yield machine
    await machine.close()


@pytest.fixture
def judge(tmp_path, machine):
    async def judge(printed, files=(), **cost):
        for name, content in {OUTPUT: printed, **dict(files)}.items():
            if content is not None:
                (tmp_path / FOLDER / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        kpis = parse_kpis({"cost": {"goal": "min", **cost}})
        return (await read_kpis(machine, FOLDER, kpis)).verdict(kpis, (), 1.5)

    return judge


@pytest.mark.parametrize(
    ("printed", "cost"),
    [
        ("cost: 9\ncost = 7\n", 7),
        ("  Cost  :\t2 762 307  \r\n", 2762307),
        ("cost: 1,234.5", 1234.5),
        ("gap: 0,25\ncost: 1,234", 1.234),
        ("gap: 0.25\ncost: 1,234", 1234),
        ("cost: \u22123e-2", -0.03),
        ("cost: -0:30", -30),
        ("cost: 44:35:00", 2675),
        ("\x1b[1mcost:\x1b[0m \x1b[32m5\x1b[0m", 5),
        ("working...\rcost: 6\r", 6),
        ("Kostnad för allt: 1\ncost: 8\n".encode("cp1252"), 8),
        ("cost: 4\r\n".encode("utf-16"), 4),
        ("cost: 3\n".encode("utf-8-sig"), 3),
        pytest.param(("cost: 2\n" + "filler line\n" * 200_000).encode("utf-16"), 2, id="long-utf-16"),
    ],
)
async def test_spellings(judge, printed, cost):
    assert (await judge(printed))["kpis"]["cost"] == cost


@pytest.mark.parametrize(
    ("last", "reason"),
    [("nan", "not a finite"), ("-inf", "not a finite"), ("1e999", "finite"), ("1,234", "decimal_mark")],
)
async def test_a_bad_last_value_is_not_passed_over_for_an_earlier_one(judge, last, reason):
    verdict = await judge(f"cost: 5\ncost: {last}\n")
    assert verdict["state"] == "failed"
    assert reason in verdict["detail"]


async def test_the_order_of_sources(judge):
    assert (await judge("", {ERRORS: "cost: 1"}))["kpis"]["cost"] == 1
    assert (await judge("cost: 2"))["kpis"]["cost"] == 2
    assert (await judge("cost: 2", {"kpis.json": '{"cost": 3, "rest": "1:30", "x": {"y": 0.5}, "z": "text"}'}))[
        "kpis"
    ] == {
        "cost": 3,
        "rest": 90,
        "x.y": 0.5,
        "wall_time": 1.5,
    }
    assert (await judge("total 9\ntotal 4", pattern=r"^total (\S+)"))["kpis"]["cost"] == 4
    assert (await judge("cost: 2", {"report.txt": "cost = 5"}, file="report.txt"))["kpis"]["cost"] == 5
    assert "wrote no other.txt" in (await judge("cost: 2", file="other.txt"))["detail"]


async def test_a_pattern_that_backtracks_without_end_fails_its_kpi(judge, monkeypatch):
    monkeypatch.setattr(parsing, "PATTERN_SECONDS", 0.2)
    assert "takes too long" in (await judge("a" * 60 + "!", pattern=r"^(a|aa)+\1$"))["detail"]


async def test_a_huge_log_is_read_in_flat_memory(judge, tmp_path):
    with (tmp_path / FOLDER / OUTPUT).open("w") as log:
        log.write("cost: 11\n")
        log.writelines(["iteration without figures " * 40 + "\n"] * 40_000)
    tracemalloc.start()
    verdict = await judge(None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert verdict["kpis"]["cost"] == 11
    assert peak < 20e6


async def test_solutions_are_counted_once_across_windows(machine, tmp_path):
    (tmp_path / FOLDER / OUTPUT).write_text("".join(f"Solution {i}: cost {i} {'.' * 50}\n" for i in range(40_000)))
    follower = ProgressReader(r"Solution \d+: cost (\S+)", None)
    await follower.finish(machine, FOLDER, 12.0)
    assert follower.fields == {"solutions": 40_000, "costs": [[12.0, 39_999]]}


@pytest.mark.parametrize(
    ("log", "pattern", "value"),
    [
        ("cbc_sppaa03.log", r"Objective value:\s+(\S+)", 49649),
        ("cbc_sppaa03.log", r"Total time \(CPU seconds\):\s+(\S+)", 3.5),
        ("cbc_sppnw06_branching.log", r"best objective (\S+)", 7810),
        ("highs_sppaa03.log", r"Primal bound\s+(\S+)", 49649),
        ("glpsol_sppaa03.log", r"mip =\s+(\d\S+)", 49649),
    ],
)
async def test_real_logs(judge, log, pattern, value):
    assert (await judge(shared_data(f"logs/{log}").read_bytes(), pattern=pattern))["kpis"]["cost"] == value
