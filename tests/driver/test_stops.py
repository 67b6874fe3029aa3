"""Stopping running jobs: the rule of `prune`, and its way through the driver."""

import pytest

from rusa_tui.driver.model.observations import observations_of
from rusa_tui.driver.scheduling.pruning import Curve, Pruner
from rusa_tui.driver.scheduling.stops import Stops
from rusa_tui.experiment.file import load_experiment
from rusa_tui.experiment.space import parse_space
from rusa_tui.journal.causes import Cause
from tests.analysis.journals import job, results_of
from tests.driver.tunings import opened, run_planned
from tests.operating import write_experiment

SPACE = parse_space({"heat": {"type": "float", "min": 0, "max": 1}})


def curve(early, final, seconds=100, scale=1, heat=0.5):
    return Curve([(5, scale * (early + 50)), (20, scale * early), (80, scale * final)], seconds, {"heat": heat})


GOOD = [curve(110, 100), curve(111, 101), curve(112, 102)]
POOR = [curve(160 + step, 150 + step) for step in range(5)]


def is_stopped(finished, running, instance="a", sign=1, stopped=0):
    so_far = Curve(running.points[:2], 30, running.setting)
    return Pruner(finished, sign, SPACE, stopped).hopeless_lag(instance, so_far) is not None


def test_a_job_is_stopped_where_such_a_lag_was_never_made_up():
    finished = {"a": ([*GOOD, *POOR], 3)}
    assert is_stopped(finished, curve(170, 0))
    assert not is_stopped(finished, curve(111.5, 0))
    assert not is_stopped({"a": ([*GOOD, *POOR[:3]], 3)}, curve(170, 0))  # too few have finished


def test_a_slow_starter_runs_on_if_its_lag_is_new_or_has_been_made_up_before():
    assert not is_stopped({"a": ([*GOOD, *POOR], 3)}, curve(400, 0))
    assert not is_stopped({"a": ([curve(180, 90), *GOOD, *POOR], 4)}, curve(170, 0))


def test_a_slow_starter_runs_on_where_settings_like_it_made_up_much_of_their_lag():
    """None of the hot jobs has won so far, as their other parameters were poor."""
    cold = [curve(110 + step, 100 + step, heat=step % 7 / 20) for step in range(0, 60, 3)]
    hot = [curve(170 + step, 120 + step, heat=0.9 + step / 500) for step in (0, 10, 20)]
    finished = {"a": ([*cold, *hot], 3)}
    assert is_stopped(finished, curve(145, 0, heat=0.1))
    assert not is_stopped(finished, curve(145, 0, heat=0.92))


def test_once_a_quarter_of_the_jobs_have_been_stopped_only_a_sure_loser_is():
    others = [curve(110 + step, 100 + step + 12 * (step % 2)) for step in range(3, 40)]
    finished = {"a": ([*GOOD, *others], 3)}
    assert [is_stopped(finished, curve(117, 0), stopped=share) for share in (0.2, 0.3)] == [True, False]
    assert is_stopped(finished, curve(140, 0), stopped=0.3)


@pytest.mark.parametrize("setting", [{}, {"heat": 50.0}, {"gone": "x"}])
def test_jobs_from_an_earlier_space_still_teach(setting):
    earlier = [Curve(it.points, it.seconds, setting) for it in [*GOOD, *POOR] * 30]
    assert is_stopped({"a": (earlier, 3)}, curve(170, 0))


def test_an_early_lag_that_means_nothing_stops_no_job():
    catching_up = [curve(160 + step, 103 + step) for step in range(5)]
    assert not is_stopped({"a": ([*GOOD, *catching_up], 3)}, curve(170, 0))


def test_a_lag_stops_no_job_where_results_scatter_whatever_their_lag():
    scattered = [curve(early, final) for early, final in ((112, 190), (115, 130), (150, 115), (160, 180), (165, 160))]
    assert not is_stopped({"a": ([*GOOD, *scattered], 3)}, curve(185, 0))


def test_a_lag_that_says_nothing_stops_no_job_however_few_jobs_end_among_the_best():
    others = [curve(early, final) for early in range(80, 150, 10) for final in range(130, 180, 5)]
    assert not is_stopped({"a": ([*GOOD, *others], 3)}, curve(135, 0))


def test_a_job_that_is_nearly_over_is_left_to_give_its_result():
    assert Pruner({"a": ([*GOOD, *POOR], 3)}, 1, SPACE, 0).hopeless_lag("a", curve(170, 160, seconds=85)) is None


def test_one_instance_teaches_for_another_of_any_size_and_higher_may_be_better():
    def scaled(curves, scale):
        return [Curve([(at, scale * cost) for at, cost in it.points], it.seconds, it.setting) for it in curves]

    finished = {"a": (scaled([*GOOD, *POOR], -1), 3), "b": (scaled(GOOD, -1000), 3)}
    assert is_stopped(finished, curve(170, 0, scale=-1000), "b", sign=-1)
    assert not is_stopped(finished, curve(170, 0, scale=-1000), "new", sign=-1)


async def test_a_laggard_ends_as_pruned_with_its_progress_and_the_baseline_runs_on(tmp_path):
    command = "echo best {seed}; sleep 1; [ {seed} != 205 ] || sleep 60; echo cost: {seed}"
    path = write_experiment(tmp_path, command, job="progress = 'best (\\d+)'", parallel=2, prune=True)
    past = {"state": "done", "urgent": False, "started_at": 0, "ended_at": 5}
    finished = [past | {"kpis": {"cost": cost}, "costs": [[0, cost]]} for cost in (100, 101, 102, *range(200, 205))]
    jobs = await run_planned(path, *finished, {"origin": "search", "seed": 205}, {"origin": "baseline", "seed": 206})
    pruned, baseline = jobs[-2:]
    assert (pruned.state, pruned.cause, pruned.costs[-1][1], baseline.state) == ("failed", Cause.PRUNED, 205, "done")
    assert 0 < pruned.kpis["wall_time"] < 60
    async with opened(path) as tuning:  # to the search it is a bound, the better quartile, and no crash
        assert observations_of(tuning.results)["told"][pruned.id][1:] == ({"cost": 102}, True)


@pytest.mark.parametrize(
    ("other", "is_pruned"),
    [({"state": "running"}, False), ({"state": "failed", "cause": Cause.PRUNED}, False), ({"state": "lost"}, True)],
)
def test_a_leader_is_never_pruned_though_none_of_its_jobs_has_a_result_yet(other, is_pruned):
    costs = (100, 101, 102, *range(200, 205))
    finished = [job(x, cost, costs=[[0, cost]], started_at=0, ended_at=5) for x, cost in enumerate(costs)]
    leader = {"origin": "search", "setting": {"x": 50}}
    results = results_of([*finished, leader | other, leader | {"state": "running"}], "[search]\nprune = true")
    assert (Stops(results).decide(results.jobs[-1], 1, [[0, 205]]) is not None) == is_pruned


async def test_a_job_sent_before_there_was_a_cap_is_capped_by_the_baseline(tmp_path):
    path = write_experiment(tmp_path, "sleep {seed}", kpis='wall_time = { goal = "min", cap = true }', parallel=2)
    baseline = {"origin": "baseline", "setting": {"a": 5, "b": 5}}
    _, slow = await run_planned(path, baseline, {"origin": "search", "seed": 60})
    assert (slow.cause, slow.kpis["wall_time"] >= slow.cap) == (Cause.CAPPED, True)


def test_prune_with_no_progress_to_go_by_is_warned_of(tmp_path):
    [warning] = load_experiment(write_experiment(tmp_path, "true", prune=True)).warnings()
    assert "no progress pattern" in warning
