import json
import os
import stat
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui.analysis.results import Results
from rusa_tui.analysis.status import Status
from rusa_tui.cli.best import print_best
from rusa_tui.experiment.file import load_experiment
from rusa_tui.formats.errors import InputError
from rusa_tui.journal.lock import STALE_SECONDS, AlreadyDriven, DriverLock, find_driver
from rusa_tui.journal.reader import FORMAT, History, read_history
from rusa_tui.journal.writer import Journal, JournalError

STORED = Path(__file__).parent / "stored"
SETTINGS = st.dictionaries(st.text(), st.integers() | st.floats(-1e9, 1e9) | st.booleans() | st.text(), max_size=3)
NEW = {"origin": "search", "setting": {"a": 1}}


def without_new_fields(today, stored):
    jobs = [{key: job[key] for key in old} for job, old in zip(today["jobs"], stored["jobs"], strict=True)]
    return {key: today[key] for key in stored} | {"jobs": jobs}


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_what_every_release_stored_opens_whole(version):
    folder = STORED / f"format-{version}"
    experiment = load_experiment(folder / "tune.toml")
    status = Status(Results(experiment, read_history(experiment.state_folder)))
    stored = json.loads((folder / "status.json").read_text())
    assert without_new_fields(status.as_json(), stored) == stored
    assert [note for note in status.notes() if not note.startswith("The imported results")] == []


def test_a_stored_validation_keeps_its_verdict(capsys):
    print_best(STORED / "format-2" / "tune.toml", "json", None)
    today, stored = json.loads(capsys.readouterr().out), json.loads((STORED / "format-2" / "best.json").read_text())
    assert today["change"]["nodes"] == pytest.approx(stored.pop("change")["nodes"])
    assert {key: today[key] for key in stored} == stored


@given(st.lists(SETTINGS, min_size=1, max_size=4), st.floats(0, 1))
def test_a_journal_cut_anywhere_keeps_its_whole_records_and_can_go_on(settings, share):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        journal = Journal(History(folder))
        ends = []
        for setting in settings:
            journal.write([{"origin": "search", "setting": setting}])
            ends.append(journal.history.size)
        cut = round(share * ends[-1])
        os.truncate(journal.history.path, cut)
        whole = [setting for setting, end in zip(settings, ends, strict=True) if end - 1 <= cut]
        watcher = read_history(folder)
        assert [job.setting for job in watcher.jobs.values()] == whole
        Journal(History(folder)).write([NEW])
        watcher.refresh()
        assert [job.setting for job in watcher.jobs.values()] == [*whole, NEW["setting"]]
        assert watcher.jobs == read_history(folder).jobs


@given(st.integers(0, 4000), st.binary(min_size=1, max_size=3))
def test_a_damaged_journal_opens_or_gives_our_own_error(position, junk):
    data = (STORED / "format-1" / "tune.rusa" / "journal.jsonl").read_bytes()
    with tempfile.TemporaryDirectory() as name, suppress(InputError):
        (Path(name) / "journal.jsonl").write_bytes(data[:position] + junk + data[position + 1 :])
        assert len(read_history(Path(name)).jobs) >= 8


def test_damage_in_the_middle_names_its_line(tmp_path):
    journal = Journal(History(tmp_path))
    journal.write([NEW])
    with journal.history.path.open("a") as file:
        file.write('{"jobs": [{"id": 1, "state": "dome"}]}\n{}\n')
    with pytest.raises(InputError, match=r"journal.jsonl:3: the record is damaged"):
        read_history(tmp_path)


def test_the_line_to_delete_is_right_after_a_blank_line_or_a_late_line_end(tmp_path):
    watcher = History(tmp_path)
    watcher.path.write_text('{"format": 1, "id": "ab"}\n\n{}')
    watcher.refresh()
    with watcher.path.open("a") as file:
        file.write("\n{}\ndamage\n")
    for history in (watcher, History(tmp_path)):
        with pytest.raises(InputError, match=r"journal.jsonl:5: "):
            history.refresh()


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "journal.jsonl").write_text(json.dumps({"format": FORMAT + 1, "id": "ab"}) + "\n")
    with pytest.raises(InputError, match="Upgrade RUSA"):
        read_history(tmp_path)


def test_a_journal_removed_under_its_driver_is_not_written_on(tmp_path):
    journal = Journal(History(tmp_path))
    journal.history.path.unlink()
    with pytest.raises(JournalError, match="removed"):
        journal.write([NEW])
    assert not journal.history.path.exists()


def test_nothing_is_writable_by_others(tmp_path):
    usual = os.umask(0)
    try:
        with DriverLock(tmp_path / "state"):
            Journal(History(tmp_path / "state"))
            modes = [path.stat().st_mode for path in tmp_path.rglob("*")]
    finally:
        os.umask(usual)
    assert len(modes) == 4
    assert not any(mode & (stat.S_IWGRP | stat.S_IWOTH) for mode in modes)


def test_the_lock_holds_between_machines_that_share_no_locks(tmp_path):
    with DriverLock(tmp_path), pytest.raises(AlreadyDriven):
        DriverLock(tmp_path)
    presence = tmp_path / "driver.json"
    presence.write_text(json.dumps({"token": "t", "machine": "login2", "pid": 41}))
    with pytest.raises(AlreadyDriven, match="process 41 on login2"):
        DriverLock(tmp_path)
    os.utime(presence, (0, time.time() - STALE_SECONDS - 1))
    assert find_driver(tmp_path) is None
    with DriverLock(tmp_path):
        assert find_driver(tmp_path).pid == os.getpid()
