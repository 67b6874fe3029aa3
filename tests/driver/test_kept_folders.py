"""Ended jobs' folders: read again, missed for a while, and removed."""

import shutil

from rusa_tui.analysis.status import caveats
from tests.driver.tunings import opened, run_to_end, settled
from tests.operating import NOTE_RUN, edit, runs, write_experiment

PRINTS = "echo bound 2 final 108 | tee solution"
BOUND = "cost = { goal = 'min', pattern = 'bound (\\d+)' }"


async def test_cleaned_jobs_read_by_an_old_pattern_are_pointed_out(tmp_path):
    path = write_experiment(tmp_path, PRINTS, kpis=BOUND, jobs=1)
    await run_to_end(path)
    async with opened(path) as tuning:
        await tuning.clean(tuning.results.jobs)
        assert caveats(tuning.results) == []
        edit(path, "'bound", "'final")
        tuning.refresh()
        assert "read differently since job 1" in caveats(tuning.results)[0]


async def test_a_folder_that_was_away_is_read_and_fetched_when_it_is_back(tmp_path):
    path = write_experiment(tmp_path, NOTE_RUN + PRINTS, kpis=BOUND, job="download = []", jobs=1)
    await run_to_end(path)
    edit(path, "'bound", "'final")
    edit(path, "download = []", "download = ['solution', 'never written']")
    jobs = tmp_path / "tune.rusa" / "jobs"
    jobs.rename(tmp_path / "away")
    async with opened(path) as tuning:
        await tuning.start()
        await settled(tuning)
        assert tuning.results.jobs[0].kpis["cost"] == 2
        assert "1 job folder could not be found (job 1)" in tuning.last_notes[0]
    (tmp_path / "away").rename(jobs)
    [job] = (await run_to_end(path)).results.jobs
    assert (job.kpis["cost"], job.downloaded, runs(path)) == (108, True, [1])
    assert (tmp_path / "tune.rusa/downloads/1/solution").exists()


async def test_a_paused_host_does_not_keep_the_others_from_being_cleaned(tmp_path):
    (tmp_path / "file").touch()
    hosts = '[[hosts]]\nworkdir = "file/jobs"\n[[hosts]]\nworkdir = "good"'
    path = write_experiment(tmp_path, PRINTS, kpis=BOUND, hosts=hosts, jobs=2)
    assert [host.state for host in (await run_to_end(path)).hosts] == ["paused", "ok"]
    edit(path, "'bound", "'final")
    async with opened(path) as tuning:
        await tuning.clean(tuning.results.jobs)
        assert [job.kpis["cost"] for job in tuning.results.jobs] == [108, 108]
    assert not list((tmp_path / "good").iterdir())


async def test_a_copy_tells_its_own_folders_from_those_it_shares_with_the_original(tmp_path):
    async def inherited_in_a_copy(name, hosts):
        path = write_experiment(tmp_path / name, hosts=hosts, jobs=2)
        await run_to_end(path, jobs=1)
        copy = shutil.copytree(path.parent, tmp_path / f"{name} copy") / path.name
        await run_to_end(copy)
        async with opened(path) as original, opened(copy) as tuning:
            assert not any(map(original.is_inherited, original.results.jobs))
            return [tuning.is_inherited(job) for job in tuning.results.jobs]

    assert await inherited_in_a_copy("shared", f'[[hosts]]\nworkdir = "{tmp_path / "work"}"') == [True, False]
    assert await inherited_in_a_copy("private", "") == [False, False]
