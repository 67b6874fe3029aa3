import json
import shutil
from pathlib import Path

import pytest

from rusa_tui.journal.causes import Cause, PauseCause
from rusa_tui.journal.reader import FORMAT, read_history
from rusa_tui.journal.writer import Journal, JournalError

STORED = Path(__file__).parent / "stored" / "format-1" / "tune.rusa"
JOB = {"id": 1, "origin": "search", "setting": {"a": 1}}


def format_1(folder, *records):
    lines = [{"journal": "rusa", "format": 1, "id": "ab"}, *records]
    (folder / "journal.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    return read_history(folder)


@pytest.mark.parametrize(
    ("state", "reason", "cause"),
    [
        ("failed", "exit status 139 (crashed). It last said: moved to {x}", Cause.CRASH),
        ("failed", "over its time limit of 3h. It last said: a\nb", Cause.TIMEOUT),
        ("failed", "over Slurm's memory limit", Cause.QUEUE_LIMIT),
        ("failed", "KPI 'cost' was not found. No KPI was found. It printed nothing.", Cause.MISSING_KPI),
        ("lost", "its folder vanished; given up after 4 tries", Cause.LOST),
        ("lost", "moved to calc2", Cause.MOVED),
        ("lost", "its host's fault: exit status 1", Cause.HOST_FAULT),
        ("lost", "a broken set-up: over its time limit of 1h", Cause.BROKEN_SETUP),
        ("cancelled", "a straggler: it ran 3 times the usual 1:00", Cause.STRAGGLER),
        ("cancelled", "an edit has ruled it out", Cause.OUTDATED),
        ("cancelled", "its setting is now that of job 4", Cause.DUPLICATE),
        ("cancelled", "cancelled by the operator", Cause.CANCELLED),
        ("cancelled", "removed by the operator", Cause.REMOVED),
        ("cancelled", "given up by the operator; its host could not be told, so it may still run", Cause.GIVEN_UP),
    ],
)
def test_a_stored_reason_becomes_a_cause_and_reads_as_before(tmp_path, state, reason, cause):
    history = format_1(tmp_path, {"jobs": [JOB | {"state": state, "reason": reason, "cancelling": None}]})
    assert history.jobs[1].cause is cause
    assert history.jobs[1].reason == reason


@pytest.mark.parametrize(("wish", "host"), [("calc2", "calc2"), ("another host", None)])
def test_a_move_under_way_keeps_its_host(tmp_path, wish, host):
    job = format_1(tmp_path, {"jobs": [JOB | {"state": "queued", "cancelling": f"moved to {wish}"}]}).jobs[1]
    assert (job.cancelling, job.moving_to, job.reason) == (Cause.MOVED, host, None)


def test_stored_pauses_become_causes(tmp_path):
    first, host = "the first 5 jobs all failed. Job 5: exit status 1", "its last 10 jobs were lost. Job 9: gone"
    run = format_1(tmp_path, {"run": {"paused": first, "paused_hosts": {"calc1": host}}}).run
    assert (run.paused.cause, run.paused.reason) == (PauseCause.FIRST_JOBS_FAILED, first)
    assert (run.paused_hosts["calc1"].cause, run.paused_hosts["calc1"].reason) == (PauseCause.HOST_LOSES_JOBS, host)


def test_reading_changes_nothing_and_the_first_writer_upgrades(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "tune.rusa")
    watcher = read_history(folder)
    before = watcher.id, dict(watcher.jobs), watcher.run
    assert watcher.path.read_bytes() == (STORED / "journal.jsonl").read_bytes()
    Journal(read_history(folder))
    assert json.loads(watcher.path.read_text().split("\n")[0])["format"] == FORMAT
    watcher.refresh()
    assert (watcher.id, watcher.jobs, watcher.run) == before


@pytest.mark.parametrize("step", ["os.fsync", "pathlib.Path.replace"])
def test_an_upgrade_that_is_cut_off_leaves_the_journal_as_it_was(tmp_path, monkeypatch, step):
    def fail(*_):
        raise OSError(28, "No space left on device")

    folder = shutil.copytree(STORED, tmp_path / "tune.rusa")
    monkeypatch.setattr(step, fail)
    with pytest.raises(JournalError, match="No space left"):
        Journal(read_history(folder))
    assert [path.read_bytes() for path in folder.iterdir()] == [(STORED / "journal.jsonl").read_bytes()]
