"""The `rusa` command against a real sshd."""

import asyncio
import gc
import json
import os
import pty
import select
import shutil
import subprocess
from contextlib import contextmanager

import pytest

from adapters.errors import Unreachable
from adapters.machine import Machine
from benchmarks.faults import BRIEF_FAULTS, tune_under_faults
from benchmarks.remote_runs import Tally, host_table
from tests.driver.test_restarts import check_a_killed_driver
from tests.driver.tunings import run_to_end
from tests.needs import need_program
from tests.operating import COST, driving, runs, rusa, states, status, wait_until, write_experiment
from tests.servers.relay import relay_to
from tests.servers.sshd import ONE_TIME_CODE, private_sshd, public

HOSTILE = ["a b; $(touch x) 'q' \"r\"", "`touch x` !1 \\n * ~ é", "=1+1 <script> [/x] %s #$ -q"]


@pytest.fixture(scope="module")
def sshd():
    with private_sshd() as server:
        yield server


def gated(folder):
    """A command that notes its start in `folder`, and waits there for `go` or `go-JOB`."""
    is_open = f"[ -e {folder}/go ] || [ -e {folder}/go-{{job}} ] || [ ! -d {folder} ]"
    return f"echo {{job}} >>{folder}/ran; n=0; until {is_open} || [ $((n += 1)) -gt 1200 ]; do sleep 0.1; done; {COST}"


def check_text_stays_text(folder, hosts, workdir):
    """Each value must reach the solver as one word, bare or within either kind of quotes."""
    path = write_experiment(
        folder,
        "printf '%s\\n' {text} \"{text}\" '{text}' >seen; echo cost: 1",
        parameters=f'[parameters]\ntext = {{ type = "choice", values = {json.dumps(HOSTILE)} }}',
        hosts=hosts,
        strategy="grid",
    )
    rusa("run", path)
    assert sorted(file.read_text() for file in workdir.glob("*/seen")) == sorted(f"{text}\n" * 3 for text in HOSTILE)
    assert not [*workdir.rglob("x"), *folder.rglob("x")]


@contextmanager
def on_a_terminal(*arguments):
    """Yields the process, and `converse(awaited, reply)`."""
    ours, theirs = pty.openpty()
    command = [need_program("setsid"), "--ctty", "--wait", "rusa", *map(str, arguments)]
    seen = bytearray()

    def converse(awaited, reply):
        def has_come():
            if select.select([ours], [], [], 0)[0]:
                seen.extend(os.read(ours, 4096))
            return awaited.encode() in seen

        wait_until(has_come)
        os.write(ours, reply.encode())
        return seen.decode()

    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        try:
            yield process, converse
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)


def test_case_7_a_killed_driver_collects_two_and_watches_three(sshd, tmp_path):
    check_a_killed_driver(tmp_path, host_table(sshd, slots=5))


def test_under_faults_each_job_runs_once_and_each_result_is_kept(tmp_path):
    tally, struck = tune_under_faults(tmp_path, jobs=24, faults=BRIEF_FAULTS, seed=1, durations=(0.5, 1.5))
    assert tally == Tally(done=24, lost=0, other=0, run_twice=0, missing=0, wrong=0)
    assert struck.total() >= 4


def test_uploads_templates_setup_downloads_and_clean(sshd, tmp_path):
    (tmp_path / "week one.csv").write_text("legs\n")
    (tmp_path / "rules.template").write_text("a is {a}\n")
    path = write_experiment(
        tmp_path,
        f'{{ cat {{dir}}/"week one.csv" in/rules.txt; echo "$SOLVER"; }} >solution.txt; {COST}',
        job='upload = ["week one.csv"]\ntemplates = { "in/rules.txt" = "rules.template" }\ndownload = ["solution.txt"]',
        hosts=host_table(sshd, slots=2, workdir="~/my jobs", setup="echo 'cost: 0'; export SOLVER=nine"),
        jobs=2,
    )
    rusa("check", path)
    before = sshd.logins()
    rusa("run", path)
    assert sshd.logins() == before + 1
    assert status(path)["jobs"][0]["kpis"]["cost"] == 18
    assert (tmp_path / "tune.rusa/downloads/1/solution.txt").read_text() == "legs\na is 5\nnine\n"
    rusa("clean", path, "--yes")
    assert not list((sshd.home / "my jobs").glob("rusa-*"))


def test_uploads_that_were_removed_from_the_host_are_sent_again(sshd, tmp_path):
    (tmp_path / "week.csv").touch()
    hosts, command = (
        host_table(sshd, workdir=str(tmp_path / "work")),
        f"cat {{dir}}/week.csv || exit; {gated(tmp_path)}",
    )
    path = write_experiment(tmp_path, command, job='upload = ["week.csv"]', hosts=hosts, jobs=2)
    with driving(path) as driver:
        wait_until(lambda: runs(path))
        shutil.rmtree(*tmp_path.glob("work/uploads-*"))
        (tmp_path / "go").touch()
        assert driver.wait(60) == 0
    assert states(path) == ["lost", "done", "done"]  # nobody knows whether the first had read its input by then


@pytest.mark.parametrize("client", ["paramiko", "openssh"])
def test_text_stays_text_through_tcsh(tmp_path, client):
    with private_sshd(guest_shell=need_program("tcsh")) as server:
        check_text_stays_text(tmp_path, host_table(server, slots=3, client=client), server.home / "rusa-jobs")


def test_a_silent_host_keeps_its_job_while_the_other_works(sshd, tmp_path):
    with relay_to(sshd.port) as relay:
        config = sshd.config_through(relay)
        hosts = host_table(sshd, config) + host_table()
        path = write_experiment(tmp_path, gated(tmp_path), hosts=hosts, jobs=5)
        with driving(path) as driver:
            wait_until(lambda: states(path)[:2] == ["running"] * 2)
            relay.close()
            (tmp_path / "go").touch()
            wait_until(lambda: sorted(states(path)) == ["done"] * 4 + ["running"])
            assert [host["state"] for host in status(path)["hosts"]] == ["silent", "ok"]
            config.write_text(sshd.host_block())
            assert driver.wait(90) == 0
    assert (states(path), runs(path)) == (["done"] * 5, [1, 2, 3, 4, 5])


async def test_results_that_cannot_be_read_at_first_are_read_later_and_quietly(tmp_path, monkeypatch, caplog):
    read, together = Machine.read, asyncio.Barrier(3)

    async def fail(*_):
        await together.wait()
        monkeypatch.setattr(Machine, "read", read)
        raise Unreachable("The link broke.")

    monkeypatch.setattr(Machine, "read", fail)
    path = write_experiment(tmp_path, jobs=3, parallel=3)
    await run_to_end(path)
    gc.collect()
    assert (states(path), caplog.text) == (["done"] * 3, "")


def test_an_unknown_host_key_is_refused_without_a_terminal_and_asked_about_on_one(sshd, tmp_path):
    (tmp_path / "config").write_text(sshd.host_block(UserKnownHostsFile=tmp_path / "known"))
    path = write_experiment(tmp_path, hosts=host_table(sshd, tmp_path / "config"), jobs=1)
    assert "host key" in rusa("run", path, expect=1).stderr
    [host] = status(path)["hosts"]
    assert (host["state"], "host key" in host["reason"]) == ("paused", True)
    with on_a_terminal("check", path) as (check, converse):
        assert "SHA256:" in converse("[yes/no]", "yes\n")
        assert check.wait(60) == 0
    (tmp_path / "known").write_text(f"[127.0.0.1]:{sshd.port} {public(sshd.key)}\n")
    assert "has changed" in rusa("run", path, expect=1).stderr
    assert "done" not in states(path)


@pytest.mark.parametrize("client", ["paramiko", "openssh"])
def test_a_detached_run_lives_on_its_one_time_code_and_says_when_it_needs_another(tmp_path, client):
    with private_sshd(guest_shell="/bin/sh", **ONE_TIME_CODE) as server, relay_to(server.port) as relay:
        hosts = host_table(server, server.config_through(relay), client=client)
        path, code = write_experiment(tmp_path, gated(server.home), hosts=hosts, jobs=3), server.new_code()
        try:
            with on_a_terminal("run", path, "--detach") as (run, converse):
                converse("assword", f"{code}\n")
                assert code not in converse("in the background", "")
                assert run.wait(60) == 0
            (server.home / "go-1").touch()
            wait_until(lambda: states(path)[:2] == ["done", "running"])
            assert relay.connections == 1
            relay.cut()
            host = wait_until(lambda: [host for host in status(path)["hosts"] if "asks" in (host["reason"] or "")])[0]
            assert host["state"] == "silent"
            assert states(path)[:2] == ["done", "running"]
        finally:
            (server.home / "go").touch()
            rusa("stop", path)
    kept = [file for file in tmp_path.rglob("*") if file.is_file()]
    assert not [file for file in kept if code.encode() in file.read_bytes()]
