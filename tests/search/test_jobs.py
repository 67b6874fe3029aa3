"""Tuning over instances and seeds, and in wide spaces, through `ask_jobs` and `tell_job`."""

import math
import random
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rusa_tui import Tuner
from rusa_tui.experiment.search_options import STRATEGIES
from rusa_tui.experiment.space import parse_space, setting_key
from rusa_tui.formats.errors import InputError
from rusa_tui.search.jobs import JobRequest
from tests.search.test_strategy_contract import PARAMETERS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SIZES = {"a": 1, "b": 3, "c": 10, "d": 30, "e": 5, "f": 2}
SPACE = {
    "x": {"type": "float", "min": 0, "max": 1, "default": 0.2},
    "deep": {"type": "bool", "default": False},
    "depth": {"type": "int", "min": 1, "max": 5, "default": 1, "when": "deep"},
    "idle": {"type": "choice", "values": ["p", "q", "r"], "default": "p"},
}
DEFAULTS = {"x": 0.2, "deep": False, "idle": "p"}
COST = {"cost": {"goal": "min"}}
WIDE = {f"o{i}": {"type": "bool", "default": False} for i in range(40)}


def factor(setting):
    return math.exp(2 * (setting["x"] - 0.7) ** 2 - 0.2 * setting["deep"])


def cost(job, noise=0.05):
    return (
        SIZES.get(job.instance, 1)
        * factor(job.setting)
        * math.exp(random.Random(repr((job.setting, job.instance, job.seed))).gauss(0, noise))
    )


def wide_time(setting):
    return 0.7 ** sum(setting[f"o{i}"] for i in range(3)) * 1.5 ** sum(setting[f"o{i}"] for i in range(3, 15))


def over_instances(kpis=COST, jobs=50, **options):
    return Tuner(SPACE, kpis, jobs=jobs, **{"instances": SIZES, "seeds": "vary", **options})


def play(tuner, solve, jobs=50, batch=5):
    asked, was_stopped = [], {}
    while len(asked) < jobs and (batch_jobs := tuner.ask_jobs(batch)):
        assert tuner.notes == []
        for job in batch_jobs:
            kpis = solve(job)
            stopped = job.cap is not None and kpis["cost"] >= job.cap
            tuner.tell_job(job, {"cost": job.cap} if stopped else kpis, stopped=stopped)
            case = setting_key(job.setting), job.instance, job.seed
            assert case not in was_stopped or (was_stopped[case] and job.cap is None), "only a stopped job runs again"
            was_stopped[case] = stopped
        asked += batch_jobs
    return asked


@pytest.fixture(scope="module")
def tuned():
    tuner = over_instances()
    return tuner, play(tuner, lambda job: {"cost": cost(job)})


def test_the_advice_is_good_has_run_on_several_instances_and_leaves_idle_parameters_alone(tuned):
    tuner, jobs = tuned
    advice = tuner.best()[0].setting
    assert jobs[0].setting == DEFAULTS
    assert factor(advice) < 0.85
    assert advice["idle"] == "p"
    assert len({job.instance for job in jobs if job.setting == advice}) >= 3


def test_a_prediction_is_for_the_score_or_for_one_instance(tuned):
    tuner, _ = tuned
    setting = DEFAULTS | {"x": 0.6}
    score, largest = tuner.predict(setting)["cost"], tuner.predict(setting, instance="d")["cost"]
    assert score.low < factor(setting) * math.prod(SIZES.values()) ** (1 / 6) < score.high < 1.4 * score.low
    assert largest.low < 30 * factor(setting) < largest.high < 1.6 * largest.low
    with pytest.raises(InputError, match="no instance is named 'z'"):
        tuner.predict(setting, instance="z")


def test_each_change_is_said_to_earn_what_it_does(tuned):
    tuner, _ = tuned
    earnings = {earning.parameter: earning for earning in tuner.earnings({"x": 0.7, "deep": True})}
    assert earnings["x"].value == pytest.approx(math.exp(-0.5) - 1, abs=0.08)
    assert earnings["deep"].value == pytest.approx(math.exp(-0.2) - 1, abs=0.08)
    assert max(tuner.importance("cost").items(), key=lambda item: item[1])[0] == "x"


def test_a_tuner_rebuilt_in_another_order_gives_the_same_jobs_and_advice(tuned):
    first, second = over_instances(jobs=80), over_instances(jobs=80)
    for tuner, jobs in ((first, tuned[1]), (second, tuned[1][::-1])):
        for job in jobs:
            tuner.tell_job(job, {"cost": cost(job)})
    second.hold_job(*first.ask_jobs(1))
    assert first.ask_jobs(2) == second.ask_jobs(2)
    assert first.best()[0].setting == second.best()[0].setting


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_works_over_instances(strategy):
    tuner = over_instances(jobs=30, strategy=strategy, seeds="fixed")
    jobs = play(tuner, lambda job: {"cost": cost(job, 0.01)}, 30)
    advice = tuner.best()[0].setting
    assert {job.seed for job in jobs} == {0}
    assert factor(advice) < factor(DEFAULTS)
    assert sum(job.setting == advice for job in jobs) >= 2


def test_a_region_that_fails_on_one_instance_is_not_recommended():
    tuner = over_instances(jobs=60)
    play(tuner, lambda job: None if job.instance == "e" and job.setting["deep"] else {"cost": cost(job)}, 60)
    advice = tuner.best()[0].setting
    assert not advice["deep"]
    assert factor(advice) < 1.15


def test_a_setting_that_gives_another_answer_on_some_instances_is_not_recommended():
    def solve(job):
        return {"cost": cost(job), "answer": SIZES[job.instance] + (job.setting["deep"] and job.instance in "bd")}

    tuner = over_instances(COST | {"answer": {"min": "0%", "max": "0%"}}, jobs=60)
    play(tuner, solve, 60)
    advice = tuner.best()[0].setting
    assert not advice["deep"]
    assert factor(advice) < 1.15


def test_the_search_closes_on_a_bound_that_is_relative_to_the_baseline():
    tuner = over_instances(COST | {"load": {"max": "+20%"}}, jobs=60, seeds="fixed")
    play(tuner, lambda job: {"cost": cost(job, 0.01), "load": SIZES[job.instance] * (0.8 + job.setting["x"])}, 60)
    assert 0.33 < tuner.best()[0].setting["x"] <= 0.4


def test_several_goals_give_a_front_of_settings_that_have_each_run_more_than_once():
    tuner = over_instances(COST | {"load": {"goal": "min"}}, jobs=60)
    jobs = play(tuner, lambda job: {"cost": cost(job, 0.01), "load": 1 + job.setting["x"]}, 60)
    front = [result.setting for result in tuner.best()]
    assert len(front) >= 3
    assert all(sum(job.setting == setting for job in jobs) >= 2 for setting in front)


def test_with_varying_seeds_and_one_input_leaders_are_repeated_unasked():
    tuner = over_instances(instances=None)
    jobs = play(tuner, lambda job: {"cost": cost(job, 0.15)}, batch=1)
    advice = tuner.best()[0].setting
    assert factor(advice) < 1.05
    assert len({job.seed for job in jobs if job.setting == advice}) >= 3


def test_results_from_another_input_lead_the_search_but_are_never_best():
    tuner = Tuner(SPACE, COST)
    for step in range(11):
        setting = DEFAULTS | {"x": step / 10}
        tuner.tell_job(JobRequest(setting, "last month"), {"cost": factor(setting) / 10})
    assert tuner.best() == []
    jobs = play(tuner, lambda job: {"cost": factor(job.setting)}, 5)
    assert [job.setting["x"] for job in jobs[:2]] == [0.2, 0.7]
    assert tuner.best()[0].kpis["cost"] >= math.exp(-0.2)


@pytest.mark.parametrize("instances", [None, SIZES])
def test_caps_spare_the_baseline_and_do_not_keep_the_best_from_being_found(instances):
    kpis = {"cost": {"goal": "min", "cap": True}}
    tuner = over_instances(kpis, jobs=40, instances=instances, seeds="fixed")
    jobs = play(tuner, lambda job: {"cost": cost(job, 0.01)}, 40)
    assert all(job.cap is None for job in jobs if job.setting == DEFAULTS)
    assert any(job.cap and job.cap < cost(job, 0.01) for job in jobs)
    assert factor(tuner.best()[0].setting) < 0.87


def test_a_stopped_job_is_a_bound_and_not_a_result():
    tuner = Tuner({"x": SPACE["x"]}, {"cost": {"goal": "min", "cap": True}})
    for step in range(21):
        value = math.exp(step / 10)
        tuner.tell_job(JobRequest({"x": step / 20}, cap=3), {"cost": min(value, 3)}, stopped=value > 3)
    assert tuner.predict({"x": 0.9})["cost"].value > 3.6


def test_a_wide_space_is_searched_near_the_defaults_and_the_advice_changes_what_matters():
    tuner, timeouts = Tuner(WIDE, COST, jobs=60), 0
    for _ in range(12):
        for setting in tuner.ask(5):
            time = wide_time(setting) * math.exp(random.Random(repr(setting)).gauss(0, 0.02))
            timeouts += time > 3
            tuner.tell(setting, None if time > 3 else {"cost": time})
    assert timeouts < 12
    assert [name for name, value in tuner.best()[0].setting.items() if value] == ["o0", "o1", "o2"]


@pytest.mark.parametrize("seed", range(3))
def test_in_a_small_space_a_change_that_does_nothing_is_put_back(seed):
    tuner = Tuner(SPACE, COST, jobs=40, seed=seed)
    play(tuner, lambda job: {"cost": factor(job.setting)}, 40)
    advice = tuner.best()[0].setting
    assert (advice["idle"], advice["depth"]) == ("p", 1)
    assert factor(advice) < 0.83


def test_a_sliver_that_forbid_leaves_is_sampled_all_over():
    shares = {f"s{i}": {"type": "float", "min": 0, "max": 1} for i in range(10)}
    design = Tuner(shares, COST, forbid=[" + ".join(shares) + " > 1"]).ask(10)
    assert all(sum(setting.values()) <= 1 and min(setting.values()) > 0 for setting in design)
    assert all(0.02 < sum(setting[name] for setting in design) / 10 < 0.25 for name in shares)


def test_a_rule_that_leaves_floats_no_room_is_refused_with_what_to_write():
    shares = {name: {"type": "float", "min": 0, "max": 1} for name in "ab"}
    with pytest.raises(InputError, match=r"forbid: leaves no room to move a, b\. Give them a step"):
        Tuner(shares, COST, forbid=["a * a + b * b > 0"]).ask(5)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Tuner(SPACE, COST, instances="abc"), "instances: 'abc' is not a list of names"),
        (lambda: Tuner(SPACE, COST, instances=[]), "is not a list of names"),
        (lambda: Tuner(SPACE, COST, score="sum"), "score"),
        (lambda: Tuner({"a": {"type": "bool"}}, {"cost": {"goal": "min", "max": "+5%"}}), "every parameter a default"),
        (lambda: Tuner(SPACE, COST).tell_job(DEFAULTS, None), "is not a job"),
    ],
)
def test_mistakes_are_explained(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


@settings(max_examples=20, deadline=None)
@given(st.lists(PARAMETERS, min_size=1, max_size=4), st.integers(1, 3), st.booleans(), st.randoms(use_true_random=True))
def test_any_space_and_any_results_give_allowed_jobs_and_no_case_twice(tables, goals, vary, rng):
    parameters = {f"p{index}": table for index, table in enumerate(tables)}
    kpis = {f"k{index}": {"goal": ("min", "max")[index % 2]} for index in range(goals)} | {"load": {"max": 1}}
    tuner = Tuner(parameters, kpis, jobs=15, initial=3, instances=["a", "b"], seeds="vary" if vary else "fixed")
    values = rng.choice([[-2, 0, 1, 2], [1], [0], [0.5, 1, 1e300], [1e-300, 1, 3]])
    jobs = play(tuner, lambda _: None if rng.random() < 0.2 else {name: rng.choice(values) for name in kpis}, 15)
    assert jobs
    assert all(parse_space(parameters).allows(job.setting) and job.instance in "ab" for job in jobs)
    assert all(any(job.setting == result.setting for job in jobs) for result in tuner.best())


def test_a_job_stopped_for_lagging_is_poor_and_not_a_crash():
    tuner = Tuner({"x": SPACE["x"]}, COST)
    for x, result in [(0.1, 3), (0.3, 1), (0.5, 2)]:
        tuner.tell({"x": x}, {"cost": result})
    tuner.tell_job(JobRequest({"x": 0.9}), None, stopped=True)
    assert tuner._proposer.situation().bounds.tolist() == [2]


def test_over_instances_a_change_that_leads_by_luck_is_put_back():
    space, clean = {name: {"type": "float", "min": 0, "max": 1, "default": 0.5} for name in "abc"}, 0

    def result(job):
        noise = random.Random(repr(job)).gauss(0, 0.15)
        return {"cost": SIZES[job.instance] * math.exp(4 * (job.setting["a"] - 0.8) ** 2 + noise)}

    for seed in range(5):
        tuner = Tuner(space, COST, jobs=60, seed=seed, instances=SIZES, seeds="vary")
        play(tuner, result, 60)
        clean += [name for name, value in tuner.best()[0].setting.items() if value != 0.5] == ["a"]
    assert clean >= 3


@pytest.mark.parametrize(("noise", "advice"), [(0.02, 0.5), (0, 0.3)])
def test_on_one_input_the_luckiest_job_is_not_best_where_results_are_noisy(noise, advice):
    tuner, rng = Tuner({"x": {"type": "float", "min": 0, "max": 1}}, COST), random.Random(0)
    for x in (step / 40 for step in range(41)):
        truth = (x - advice) ** 2
        tuner.tell({"x": x}, {"cost": -0.05 if noise and x == 0.35 else truth + rng.gauss(0, noise)})
    assert tuner.best()[0].setting["x"] == pytest.approx(advice, abs=0.08 if noise else 0)


def test_on_one_input_the_model_never_advises_a_setting_that_did_worse_than_the_defaults():
    tuner, rng = Tuner({"x": {"type": "float", "min": 0, "max": 1, "default": 0.35}}, COST), random.Random(0)
    for x in (step / 40 for step in range(41)):
        tuner.tell({"x": x}, {"cost": -0.05 if x == 0.35 else (x - 0.5) ** 2 + rng.gauss(0, 0.02)})
    assert tuner.best()[0].kpis["cost"] <= -0.05


def test_capped_jobs_do_not_crowd_onto_an_instance_that_has_no_result_to_set_a_cap_by():
    weeks = [f"week{number}" for number in range(8)]
    parameters = {name: {"type": "float", "min": 0, "max": 1, "default": 0.5} for name in "xyz"}
    tuner = Tuner(parameters, {"time": {"goal": "min", "cap": True}}, jobs=40, instances=weeks)
    uncapped = []
    for batch in range(6):
        for job in tuner.ask_jobs(5):
            if batch and job.cap is None and job.setting not in [it.setting for it in uncapped]:
                uncapped.append(job)
            tuner.tell_job(job, {"time": (1 + weeks.index(job.instance)) * (1 + job.setting["x"])})
    assert max(Counter(job.instance for job in uncapped).values()) <= 2


def test_an_instance_far_larger_than_the_others_loses_at_most_two_jobs_to_its_first_caps():
    sizes = {f"week{number}": 1 for number in range(6)}
    tuner = over_instances({"cost": {"goal": "min", "cap": True}}, instances=sizes)
    met = list(dict.fromkeys(job.instance for job in play(tuner, lambda job: {"cost": cost(job)})))
    sizes[met[-1]] = 1000
    tuner = over_instances({"cost": {"goal": "min", "cap": True}}, instances=sizes)
    jobs = play(tuner, lambda job: {"cost": sizes[job.instance] * cost(job)}, batch=1)
    caps = [job.cap for job in jobs if job.instance == met[-1]]
    assert 1 <= sum(cap is not None and cap < 100 for cap in caps) <= 2 < len(caps)


def test_where_results_are_exact_a_cap_lets_most_jobs_finish():
    tuner = Tuner(WIDE, {"cost": {"goal": "min", "cap": True}}, jobs=60)
    jobs = play(tuner, lambda job: {"cost": wide_time(job.setting)}, 60)
    assert 0 < sum(job.cap is not None and job.cap <= wide_time(job.setting) for job in jobs) < 15
    assert [name for name, value in tuner.best()[0].setting.items() if value] == ["o0", "o1", "o2"]


@pytest.mark.parametrize("instances", [None, ["a", "f"]])
def test_a_budget_in_hours_prefers_quick_settings(instances):
    space = SPACE | {"effort": {"type": "float", "min": 0, "max": 1, "default": 0.5}}

    def solve(job):
        return {"cost": cost(job, 0.01), "wall_time": 30 ** job.setting["effort"]}

    def seconds(by_hours, seed):
        tuner = Tuner(space, COST, jobs=60, instances=instances, seed=seed, _by_hours=by_hours)
        return sum(solve(job)["wall_time"] for job in play(tuner, solve, 45)[-20:])

    assert sum(seconds(True, seed) for seed in range(3)) < 0.8 * sum(seconds(False, seed) for seed in range(3))


@pytest.mark.parametrize("by_hours", [False, True])
def test_only_a_budget_in_hours_gives_slow_instances_fewer_jobs(by_hours):
    tuner = over_instances(instances=["a", "b", "d", "f"], _by_hours=by_hours)
    jobs = play(tuner, lambda job: {"cost": cost(job), "wall_time": SIZES[job.instance] ** 2})
    counts = Counter(job.instance for job in jobs)
    assert (counts["d"] < 0.7 * counts["a"]) == by_hours


def test_no_job_is_capped_by_the_results_of_an_earlier_input_alone():
    tuner = over_instances({"cost": {"goal": "min", "cap": True}}, instances=["new"])
    for step in range(12):
        job = JobRequest(DEFAULTS | {"x": step / 12}, "old", step)
        tuner.tell_job(job, {"cost": cost(job)})
    assert [job.cap for job in tuner.ask_jobs(12)] == [None] * 12
