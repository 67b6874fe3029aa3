"""Whole tunings over instances, by the `rusa` command."""

import json
from collections import Counter

import pytest

from benchmarks.remote_runs import host_table
from rusa_tui.cli.best import print_best
from rusa_tui.experiment.file import load_experiment
from rusa_tui.formats.errors import InputError
from tests.operating import driving, rusa, states, status, wait_until, write_experiment
from tests.servers.sshd import private_sshd

TABLES = """
[parameters]
mode = { type = "choice", values = ["plain", "it's quick", "slow"], default = "plain" }
[instances]
train = ["train/*"]
test = ["test/*"]
"""
# An instance holds its size, and the percentage of that which the quick mode costs.
SOLVE = "read n p <{instance}; case {mode} in plain) p=100;; slow) p=150;; esac; echo cost: $((n * p))"


def write_weeks(folder, name, *lines):
    (folder / name).mkdir()
    for number, line in enumerate(lines, 1):
        (folder / name / f"{name} {number}.txt").write_text(line + "\n")


def test_a_driver_killed_again_and_again_runs_each_job_once_and_keeps_the_test_for_validation(tmp_path, capsys):
    write_weeks(tmp_path, "train", "10 70", "300 80", "50 75")
    write_weeks(tmp_path, "test", "20 72", "200 78", "70 74")
    write_weeks(tmp_path, "later", *(f"{size} 900" for size in range(1, 8)))
    note = f'echo "{{job}} $(basename {{instance}})" >>{tmp_path}/started; sleep 0.2; '
    with private_sshd() as sshd:
        path = write_experiment(tmp_path, note + SOLVE, parameters=TABLES, hosts=host_table(sshd, slots=3), jobs=8)
        for sent in (1, 5, 9, 12):  # twice in the search, and twice in the validation
            with driving(path):
                wait_until(lambda sent=sent: sum(state != "planned" for state in states(path)) >= sent)
        assert "on 3 unseen instances; it was better on 3 of 3" in rusa("run", path).stdout
        jobs = status(path)["jobs"]
        started = Counter((tmp_path / "started").read_text().splitlines())
        assert started == Counter(f"{job['id']} {job['instance'].partition('/')[2]}" for job in jobs)
        assert len({(job["instance"], job["setting"]["mode"]) for job in jobs}) == len(jobs) == 8 + 6
        assert all((job["origin"] == "validation") == job["instance"].startswith("test/") for job in jobs)

        best = json.loads(rusa("best", path, "--json").stdout)
        assert [best[key] for key in ("changed", "verdict", "pairs", "wins")] == [["mode"], "better", 3, 3]
        assert best["change"]["cost"]["value"] == pytest.approx((0.72 * 0.78 * 0.74) ** (1 / 3) - 1)
        assert (print_best(path, "args", None), capsys.readouterr().out) == (0, "--mode 'it'\"'\"'s quick'\n")

        assert "Keep the defaults" in rusa("validate", path, "later/*", cwd=tmp_path).stdout
    assert print_best(path, "command", None) == 1
    printed = capsys.readouterr()
    assert printed.out == "" and printed.err.startswith("Keep the defaults")


@pytest.mark.parametrize(
    ("tables", "command", "said"),
    [(TABLES, "solve {mode}", "has no {instance}"), (TABLES.partition("[instances]")[0], SOLVE, "none is listed")],
)
def test_instances_and_their_placeholder_go_together(tmp_path, tables, command, said):
    write_weeks(tmp_path, "train", "1")
    write_weeks(tmp_path, "test", "2")
    with pytest.raises(InputError, match=said):
        load_experiment(write_experiment(tmp_path, command, parameters=tables))
