import json

import pytest

from rusa_tui.journal.lock import DriverLock
from tests import operating

TABLE = "effort;gap;method;cost;memory\n13;0,04;exact;1 004;820\n12;0,04;exact;1 016;780\n"


@pytest.fixture
def rusa(tmp_path):
    def run(*arguments, expect=0):
        done = operating.rusa(*arguments, expect=expect, cwd=tmp_path)
        assert len(done.stderr.splitlines()) == (expect != 0)
        return done.stderr or done.stdout

    run("init", "tune.toml")
    (tmp_path / "earlier.csv").write_text(TABLE)
    return run


def test_from_nothing_to_an_export(rusa, tmp_path):
    assert "Imported 2 of 2 rows" in rusa("import", "tune.toml", "earlier.csv")
    rusa("run", "tune.toml", "--jobs", "2")
    assert "with 4 jobs" in rusa("export", "tune.toml", "out.json")
    jobs = json.loads((tmp_path / "out.json").read_text())["jobs"]
    assert [(job["origin"], job["state"]) for job in jobs] == [
        (origin, "done") for origin in ("import", "import", "baseline", "search")
    ]
    assert [job["kpis"]["cost"] for job in jobs[:3]] == [1004, 1016, 1599]
    assert "Imported 0 of 4 rows" in rusa("import", "tune.toml", "out.json")


def test_a_converted_space_prints_what_was_not_carried_over(rusa, tmp_path):
    (tmp_path / "space.pcs").write_text("level [0, 9] [1]i\nno such line")
    assert "Not carried over:\n  line 2: left out" in rusa("init", "new/tune.toml", "--from", "space.pcs")
    assert (tmp_path / "new/tune.toml").exists()


def test_bad_input_is_one_line_and_status_2(rusa, tmp_path):
    (tmp_path / "earlier.csv").write_text(TABLE.replace("780", "lots"))
    assert "already exists" in rusa("init", "tune.toml", expect=2)
    assert "earlier.csv, line 3, column 'memory'" in rusa("import", "tune.toml", "earlier.csv", expect=2)
    assert "End the name in .csv" in rusa("export", "tune.toml", "out.pdf", expect=2)


def test_during_a_run_export_works_and_import_and_clean_say_what_to_do(rusa, tmp_path):
    with DriverLock(tmp_path / "tune.rusa"):
        assert "with 0 jobs" in rusa("export", "tune.toml", "out.csv")
        for refused in (["import", "tune.toml", "earlier.csv"], ["clean", "tune.toml"]):
            assert "with 'rusa stop tune.toml'" in rusa(*refused, expect=1)


def test_a_suggested_command_can_be_pasted(rusa):
    assert "rusa run 'my week.toml'" in rusa("init", "my week.toml")
    assert "rusa run 'my week.toml'" in rusa("status", "my week.toml")
