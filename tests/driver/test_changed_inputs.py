"""Results from an input that has changed, or from a table of another, are priors."""

import time

import pytest

from rusa_tui.analysis.caveats import caveats
from rusa_tui.analysis.verdict import verdict
from rusa_tui.cli.best import print_best
from rusa_tui.driver.open_experiment import OpenExperiment
from rusa_tui.driver.planning.changed_inputs import InputWatch, instances_with_jobs, take_snapshot
from rusa_tui.driver.planning.cross_checks import agreements, cross_check_jobs
from rusa_tui.exchange.exports import export
from rusa_tui.exchange.imports import import_table
from rusa_tui.experiment.input_files import input_files
from rusa_tui.journal.fingerprints import instance_content
from rusa_tui.journal.writer import Journal
from tests.driver.tunings import run_to_end
from tests.operating import BOWL, edit, write_experiment

WEEKS = BOWL + '[instances]\ntrain = ["week.txt", "other.txt"]'


class Desk:
    """An experiment whose jobs are only written down."""

    def __init__(self, folder, command="solve {dir}/week.txt --log {dir}/log", **options):
        folder.mkdir(exist_ok=True)
        for name in ("week.txt", "other.txt", "log"):
            (folder / name).write_text(name)
        self.folder, self.opened = folder, OpenExperiment(write_experiment(folder, command, **options))
        self.opened.experiment.state_folder.mkdir()
        self.journal = Journal(self.opened.history)
        self.watch = InputWatch(self.journal)
        self.look()

    @property
    def results(self):
        return self.opened.results

    def look(self):
        self.opened.reload_file()
        self.watch.record(self.results, take_snapshot(self.results, instances_with_jobs(self.results)))
        self.journal.write(agreements(self.results))
        return [job.id for job in self.results.priors]

    def write(self, name, text):
        time.sleep(0.02)  # a file's times are coarser than the clock
        (self.folder / name).write_text(text)
        time.sleep(0.02)

    def run(self, a, cost, instance=None, writes=None, **fields):
        case = {"instance": instance, "content": instance and instance_content(self.folder / instance), "seed": 0}
        sent = {"origin": "search", "setting": {"a": a, "b": 5}, "state": "running", "sent_at": time.time()}
        [job] = self.journal.write([sent | case | fields])
        if writes:
            self.write(writes, str(job.id))
        self.journal.update(job, state="done", ended_at=time.time(), kpis={"cost": cost})
        return self.look()

    def take(self, text, **options):
        (self.folder / "table.csv").write_text(text)
        return import_table(self.opened.experiment, self.journal, self.folder / "table.csv", **options)


async def test_after_the_input_is_replaced_the_baseline_and_the_leaders_run_again(tmp_path):
    (tmp_path / "week.txt").write_text("1000")
    command = 'echo "cost: $(( $(cat {dir}/week.txt) * ({a} == 5 ? 10 : 8) ))"'
    path = write_experiment(tmp_path, command, jobs=5, parallel=2)
    await run_to_end(path)
    (tmp_path / "week.txt").write_text("100")
    results = (await run_to_end(path, jobs=9)).results
    assert (results.baseline.job.id, verdict(results).change["cost"].value) == (6, pytest.approx(-0.2))
    assert results.jobs[6].setting in [job.setting for job in results.priors]
    assert caveats(results) == [
        "The input (week.txt) has changed since jobs 1 to 5 ran, so those only guide the search."
    ]


def test_the_files_of_a_command_are_found_however_it_names_them(tmp_path):
    elsewhere = tmp_path / "rules.txt"
    elsewhere.touch()
    command = f'/bin/sh --in="{{dir}}/week.txt" {elsewhere} /tmp </dev/null >>{{dir}}/log; cd {{dir}} && cat other.txt'
    assert set(input_files(Desk(tmp_path / "tuning", command).opened.experiment)) == {
        "week.txt",
        "other.txt",
        str(elsewhere),
    }


def test_a_file_that_jobs_write_is_no_input(tmp_path):
    desk = Desk(tmp_path)
    assert [desk.run(a, a, writes="log") for a in (5, 1, 2)] == [[], [], []]
    desk.write("log", "")
    assert desk.look() == []


def test_an_input_replaced_while_a_job_runs_is_noticed(tmp_path):
    desk = Desk(tmp_path)
    desk.run(5, 5), desk.run(1, 1)
    assert desk.run(2, 2, writes="week.txt") == [1, 2, 3]


def test_results_count_again_when_the_input_is_put_back(tmp_path):
    desk = Desk(tmp_path)
    desk.run(5, 5)
    desk.write("week.txt", "new")
    assert (desk.look(), desk.run(5, 50)) == ([1], [1])
    desk.write("week.txt", "week.txt")
    assert desk.look() == [2]


def test_naming_another_input_is_a_change_and_renaming_the_same_is_not(tmp_path):
    desk = Desk(tmp_path)
    desk.run(5, 5), desk.run(1, 1)
    (tmp_path / "week.txt").rename(tmp_path / "same.txt")
    edit(tmp_path / "tune.toml", "week.txt", "same.txt")
    assert desk.look() == []
    edit(tmp_path / "tune.toml", "same.txt", "other.txt")
    assert desk.look() == [1, 2]


@pytest.mark.parametrize(("leader", "priors"), [(1, []), (2, [1, 2, 3])])
def test_a_change_that_alters_no_result_is_forgiven(tmp_path, leader, priors):
    desk = Desk(tmp_path)
    desk.run(5, 5), desk.run(1, 1), desk.run(2, 2)
    desk.write("week.txt", "week.txt # with a comment")
    desk.look()
    assert (desk.run(5, 5), desk.run(1, leader)) == ([1, 2, 3], priors)


def test_an_instance_whose_content_changes_is_a_new_instance(tmp_path):
    desk = Desk(tmp_path, "solve {instance}", parameters=WEEKS)
    desk.run(5, 5, "week.txt"), desk.run(5, 7, "other.txt")
    desk.write("week.txt", "new")
    assert desk.look() == [1] and desk.results.baseline_on("week.txt") == {}


@pytest.mark.parametrize(("here", "best", "change"), [(100, 2, {"cost": -0.8}), (1000, 3, {"cost": 0})])
def test_an_imported_table_counts_only_if_the_baseline_agrees_with_it(tmp_path, here, best, change):
    desk = Desk(tmp_path)
    desk.take("a,b,cost\n5,5,100\n1,5,20\n")
    assert [(it["origin"], it["setting"]) for it in cross_check_jobs(desk.results)] == [("baseline", {"a": 5, "b": 5})]
    desk.run(5, here)
    found = verdict(desk.results)
    assert (found.outcome.job.id, {name: it.value for name, it in found.change.items()}) == (best, change)
    assert ("never ran here" in found.sentence) == (best == 2) and cross_check_jobs(desk.results) == []


def test_no_gain_is_stated_for_a_table_that_cannot_be_checked(tmp_path):
    desk = Desk(tmp_path)
    desk.take("a,b,cost\n1,5,20\n")
    desk.run(5, 1000)
    assert (verdict(desk.results).change, verdict(desk.results).mark) == ({}, "never ran here")


def test_rows_of_another_input_are_never_best_even_if_first_imported_without_the_flag(tmp_path):
    desk = Desk(tmp_path)
    desk.take("a,b,cost\n5,5,100\n")
    report = desk.take("a,b,cost\n5,5,100\n1,5,20\n", other_input=True)
    assert (report.priors, desk.results.best, desk.results.baseline, len(desk.results.jobs)) == ([2, 3], [], None, 2)


def test_a_tables_instances_are_matched_however_they_are_spelt(tmp_path):
    tables = BOWL + '[instances]\nupload = false\ntrain = ["weeks/vecka ö", "weeks/2"]'
    desk = Desk(tmp_path, "solve {instance}", parameters=tables)
    report = desk.take("a,instance,cost\n1,vecka\u00a0o\u0308,1\n2,weeks\\2,2\n3,3,3\n")
    assert ([job.instance for job in desk.results.done], report.unlisted) == (["weeks/vecka ö", "weeks/2"], [4])


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_an_export_carries_its_instances_and_leaves_its_validation_behind(tmp_path, suffix):
    source, target = (Desk(tmp_path / name, "solve {instance}", parameters=WEEKS) for name in ("source", "target"))
    source.run(5, 5, "week.txt"), source.run(5, 5, "other.txt"), source.run(1, 1, "week.txt", other_input="earlier")
    source.run(2, 2, "log", origin="validation", pair=1)
    export(source.results, tmp_path / f"out.{suffix}")
    for _ in range(2):
        import_table(target.opened.experiment, target.journal, tmp_path / f"out.{suffix}")
    assert [(job.instance, target.results.counts(job)) for job in target.results.jobs] == [
        ("week.txt", True), ("other.txt", True), ("week.txt", False)
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("name", "options"), [("week.txt", {}), ("other.txt", {"parameters": WEEKS, "command": "solve {instance}"})]
)
def test_best_says_that_an_input_has_changed_before_any_run_has_seen_it(tmp_path, capsys, name, options):
    desk = Desk(tmp_path, **options)
    for a in (5, 6, 7):
        desk.run(a, 20 - a, name if options else None)
    for text, is_said in ((name, False), ("another week", True)):
        desk.write(name, text)
        print_best(tmp_path / "tune.toml", "text", None)
        assert (f"from before the change to {name}" in capsys.readouterr().out) is is_said
