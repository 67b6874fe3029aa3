import json
import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rusa_tui.analysis.caveats import caveats
from rusa_tui.analysis.comparison import gains_by_instance, job_change
from rusa_tui.analysis.correlations import correlation
from rusa_tui.analysis.paired import paired_change
from rusa_tui.analysis.spending import describe_spending, seconds_saved
from rusa_tui.analysis.status import Status
from rusa_tui.analysis.validation import cases_due, recommended
from rusa_tui.analysis.verdict import verdict
from rusa_tui.cli.best import _next_steps
from rusa_tui.cli.status import _job_lines
from rusa_tui.cli.summary import best_lines, headline, job_line, validation_hint
from rusa_tui.driver.model.observations import observations_of
from rusa_tui.driver.planning.validation import requested_validation
from rusa_tui.formats.errors import InputError
from rusa_tui.journal.causes import Cause
from tests.analysis.journals import WEEKS, job, pairs, results_of

SEARCH = [job(0, 100, "a"), job(0, 3000, "b"), job(1, 50, "a"), job(1, 1500, "b")]
SIZES = [10, 20, 40, 80, 160, 300]


def validated(*ratios, tables=WEEKS):
    rows = [(ratio and ratio * size, size, f"t{n}") for n, (ratio, size) in enumerate(zip(ratios, SIZES), 1)]  # noqa: B905
    return verdict(results_of(SEARCH + pairs(*rows), tables))


def test_a_validated_gain_is_one_sentence_with_a_paired_interval():
    ratios = [0.9, 0.8, 0.85, 1.02, 0.8, 0.9]
    found = validated(*ratios)
    low, high = stats.ttest_1samp(list(map(math.log, ratios)), 0).confidence_interval(0.9)
    change = found.as_json()["change"]["cost"]
    assert (change["low"], change["high"]) == pytest.approx((math.expm1(low), math.expm1(high)), rel=1e-3)
    assert found.sentence == (
        "Changing x from 0 to 1 gives 12.5% lower cost (90% interval -18.8% to -5.6%) on 6 unseen instances; "
        "it was better on 5 of 6, and the worst case was +2.0% (t4)."
    )
    assert (found.finding, found.wins, found.mark) == ("better", 5, "validated")


@pytest.mark.parametrize(
    ("ratios", "finding", "start"),
    [
        ([0.9, 1.1, 0.8, 1.2, 0.95, 1], "unclear", "Nothing better than the defaults was shown"),
        ([1.1, 1.2, 1.1, 1.3, 1.1, 1.2], "worse", "Keep the defaults"),
        ([0.5, 0.5, 0.6, 0.5, 0.5, None], "unclear", "The gain comes with a risk"),
        ([0.5, 0.5, 0.6, None, None, None], "worse", "Keep the defaults"),
        ([0.5], "unclear", "Nothing better"),
    ],
)
def test_only_a_gain_with_no_new_failures_is_better(ratios, finding, start):
    found = validated(*ratios)
    assert found.finding == finding and found.sentence.startswith(start)


def test_the_searchs_own_gain_is_marked_in_every_line_that_states_it():
    results = results_of(SEARCH, WEEKS)
    assert verdict(results).as_json()["change"] == {"cost": {"value": pytest.approx(-0.5), "low": None, "high": None}}
    assert headline(Status(results)).endswith("-50.0% (not validated)")
    assert any(line.startswith("Not validated: changing x from 0 to 1") for line in best_lines(results))


def test_a_gain_over_instances_that_the_setting_has_not_met_is_called_an_estimate():
    assert " gave 50.0% lower cost on 2 training instances, " in verdict(results_of(SEARCH, WEEKS)).sentence
    found = verdict(results_of([*SEARCH, job(0, 700, "c")], WEEKS.replace('"b"]', '"b", "c"]')))
    assert " is estimated to give 50.0% lower cost on 3 training instances (compared on 2), " in found.sentence


def test_there_is_no_verdict_until_the_last_pair_has_ended():
    jobs = SEARCH + pairs((5, 10, "t1"), (10, 20, "t2"), (20, 40, "t3"))
    jobs[-1] |= {"state": "running", "kpis": {}}
    found = verdict(results_of(jobs, WEEKS))
    assert (found.finding, found.mark) == ("unvalidated", "validating, 2 of 3 pairs")


def test_a_pair_that_was_cancelled_under_way_is_named():
    jobs = SEARCH + pairs((5, 10, "t1"), (10, 20, "t2"), (20, 40, "t3"))
    jobs[-1] |= {"state": "cancelled", "cause": Cause.CANCELLED, "sent_at": 0, "kpis": {}}
    assert "better on 2 of 2, 1 more case was begun but left out" in verdict(results_of(jobs, WEEKS)).sentence


def test_validation_neither_chooses_nor_reaches_the_model_nor_uses_budget():
    results = results_of(SEARCH + pairs((900, 1, "t1"), (900, 1, "a")), WEEKS)
    assert (results.best_ids, results.spent, list(observations_of(results)["told"])) == ({3}, 4, [1, 2, 3, 4])


def test_an_optimum_that_differs_once_is_worse_however_quick():
    kpis = 'cost = { goal = "min" }\noptimum = { min = "0%", max = "0%" }'
    search = [it | {"kpis": {**it["kpis"], "optimum": 7}} for it in SEARCH]
    rows = [({"cost": 1, "optimum": n + (n == 3)}, {"cost": 2, "optimum": n}, f"t{n}") for n in range(1, 7)]
    found = verdict(results_of(search + pairs(*rows), WEEKS, kpis))
    assert found.finding == "worse" and "t3: optimum 4 is over 3" in found.sentence


def test_seeds_on_the_same_instances_do_not_narrow_the_interval():
    once = [(8, 10, "t1"), (19, 20, "t2"), (28, 40, "t3")]
    few, many = (verdict(results_of(SEARCH + pairs(*once * times), WEEKS)) for times in (1, 5))
    assert many.change["cost"].high == pytest.approx(few.change["cost"].high)
    assert many.describe_cases() == "15 cases of 3 unseen instances"


@pytest.mark.parametrize("total", [False, True])
def test_the_interval_holds_the_true_change_nine_times_in_ten_where_sizes_differ_thirtyfold(total):
    rng, held = random.Random(0), 0
    for _ in range(600):
        sizes = [30 ** rng.random() for _ in range(8)]
        groups = [[(0.8 * it * rng.lognormvariate(0, 0.2), it * rng.lognormvariate(0, 0.2))] for it in sizes]
        change = paired_change(groups, total=total)
        held += change.low <= -0.2 <= change.high
    assert 0.86 < held / 600 < 0.94


NUMBER = st.floats(allow_nan=False, allow_infinity=False)


@given(st.lists(st.tuples(st.none() | NUMBER, st.none() | NUMBER), min_size=1, max_size=4), st.booleans())
def test_any_pairs_give_a_verdict_that_can_be_told(rows, total):
    tables = WEEKS + '\nscore = "total"' * total
    found = verdict(results_of(SEARCH + pairs(*((*row, f"t{n}") for n, row in enumerate(rows, 1))), tables))
    assert "nan" not in found.sentence
    json.dumps(found.as_json(), allow_nan=False)


def test_each_job_is_compared_with_the_baseline_on_its_own_instance():
    results = results_of([*SEARCH, job(2, 2700, "b"), *pairs((11, 10, "t1"))], WEEKS)
    assert [job_change(results, it, "cost") for it in results.jobs] == [None, None, -0.5, -0.5, -0.1, None, 0.1]
    gains = gains_by_instance(results, results.best[0], "cost")
    assert [(it.instance, round(it.share, 6), it.validation) for it in gains] == [
        ("t1", 0.1, True), ("a", -0.5, False), ("b", -0.5, False)
    ]  # fmt: skip


def test_a_relative_bound_is_held_against_the_same_instance():
    rows = [(0, "a", 100), (0, "b", 3000), (1, "a", 106), (1, "b", 3100)]
    kpis = 'cost = { goal = "min" }\nidle = { max = "+5%" }'
    results = results_of([job(x, {"cost": 9 - x, "idle": idle}, name) for x, name, idle in rows], WEEKS, kpis)
    assert [results.job_breaches(it) for it in results.jobs[2:]] == [["idle 106 is over 105"], []]
    assert verdict(results).sentence == "Nothing better than the defaults was shown, so keep them."
    assert cases_due(results) == []


def test_kpis_do_not_correlate_merely_because_instances_differ_in_size():
    rows = [
        job(x, {"cost": size * x, "idle": size * (9 - x)}, n) for n, size in (("a", 1), ("b", 99)) for x in (1, 2, 3)
    ]
    assert correlation(results_of(rows, WEEKS), "cost", "idle").pearson == pytest.approx(-1)


@pytest.mark.parametrize(
    ("tables", "instances", "new_seeds"),
    [
        (WEEKS, 6, 0),
        (WEEKS + "\n[search]\nvalidate = 2", 2, 0),
        (WEEKS + "\n[search]\nvalidate = 0", 0, 0),
        (WEEKS + '\n[search]\nseeds = "vary"', 6, 8),
    ],
)
def test_a_run_validates_on_every_test_instance_and_on_eight_cases_where_seeds_vary(tables, instances, new_seeds):
    cases = cases_due(results_of(SEARCH, tables))
    assert len({case.instance for case in cases}) == instances and all(case.instance[0] == "t" for case in cases)
    assert len({case.seed for case in cases if case.seed >= 2**30}) == new_seeds


def test_a_test_instance_that_the_search_has_run_on_is_not_unseen():
    results = results_of([*SEARCH, job(1, 5, "t1")], WEEKS)
    assert "t1" not in {case.instance for case in cases_due(results)} and 5 not in observations_of(results)["told"]
    assert "Validation leaves out 1 test instance that the search has run on." in caveats(results)


def test_a_second_settings_validation_reuses_the_baselines_jobs():
    earlier = [it | {"seed": 0} for it in pairs((9, 10, "t1"), (9, 10, "t2"), x=2)]
    assert requested_validation(results_of(SEARCH + earlier, WEEKS)).job_count == 2 + 2 * 4


def test_a_training_instance_is_refused_as_a_test():
    with pytest.raises(InputError, match="a is a training instance"):
        requested_validation(results_of(SEARCH, WEEKS), ["a"])


def test_of_a_front_the_setting_that_beats_the_baseline_in_every_goal_is_recommended():
    rows = [job(x, {"cost": cost, "idle": idle}) for x, (cost, idle) in enumerate([(5, 5), (1, 9), (4, 4), (9, 1)])]
    assert recommended(results_of(rows, kpis='cost.goal = "min"\nidle.goal = "min"')).job.id == 3


def test_reruns_that_the_budget_cut_short_say_how_many_jobs_they_need():
    search = [job(x, 100 - x) for x in range(30)]
    reruns = [job(x, 100 - x, origin="confirm", seed=seed) for seed in (1, 2, 3) for x in (29, 0, 28, 27)][:9]
    assert caveats(results_of(search + reruns, "[search]\njobs = 39\nconfirm = 3")) == [
        "The budget cut the reruns short: confirm = 3 needs 3 more jobs. Raise the budget to 42 to finish them."
    ]


def test_the_time_saved_is_what_longer_jobs_on_the_instance_went_on_to_take():
    done = [job(x, 1, "a", started_at=0, ended_at=seconds) for x, seconds in enumerate([600, 1200, 3000])]
    stopped = [job(9, None, "a", started_at=0, ended_at=seconds, cause=Cause.PRUNED) for seconds in (900, 4000)]
    results = results_of(done + stopped, WEEKS)
    assert seconds_saved(results) == 2100 - 900
    assert describe_spending(results).endswith("Stopping 2 hopeless jobs early saved about 20 min or more.")


def test_a_test_instance_that_is_a_copy_of_a_training_one_is_named():
    search = [job(x, 9 - x, name, content=name) for x in (0, 1) for name in "ab"]
    tested = [it | {"content": "b"} for it in pairs((8, 9, "t1"))]
    assert caveats(results_of(search + tested, WEEKS)) == [
        "t1 has the same content as b, which the search ran on, so it was no unseen case."
    ]


def test_a_validation_on_one_case_says_why_it_shows_nothing():
    search = [job(x, 9 - x, name) for x in (0, 1) for name in "ab"]
    assert best_lines(results_of(search + pairs((1, 9, "t1")), WEEKS))[-1].startswith("One case gives no interval")


def test_a_leader_whose_jobs_lost_to_the_defaults_is_not_called_a_gain():
    search = [job(x, 100 + 4 * x, name) for x in (0, 1) for name in "ab"]
    results = results_of(search, WEEKS, ranking=results_of(search, WEEKS).as_ranking([{"x": 1}]))
    assert verdict(results).sentence.startswith("No gain seen yet: the model expects most from changing x from 0 to 1")
    assert headline(Status(results)).endswith("no gain yet: +4.0% (not validated)")


def test_a_dearer_setting_that_meets_the_bounds_says_why_it_is_best():
    jobs, kpis = [job(0, {"cost": 10, "k": 9}), job(1, {"cost": 11, "k": 1})], 'cost.goal = "min"\nk.max = 5'
    assert verdict(results_of(jobs, kpis=kpis)).sentence.endswith("and is best as the defaults break a bound.")


def test_a_baseline_that_is_tiny_beside_the_setting_still_gives_a_change():
    assert paired_change([[(0.0, 1.0)], [(1e170, 1.0)]]).value == pytest.approx(5e169)


def test_each_verdict_leads_to_its_next_step():
    assert validation_hint(validated(0.9, 1.1, 0.8, 1.2, 0.95, 1)).startswith("The difference may be chance")
    assert validation_hint(validated(0.5, 0.5, 0.6, 0.5, 0.5, None)) == ""
    assert "--command" in _next_steps(validated(0.5, 0.5, 0.6, 0.5, 0.5, 0.4))[0]
    assert _next_steps(validated(1.1, 1.2, 1.1, 1.3, 1.1, 1.2)) == []


@pytest.mark.parametrize(
    ("cause", "words", "state"),
    [
        (Cause.CAPPED, "ended early", "stopped"),
        (Cause.PRUNED, "ended early", "stopped"),
        (Cause.CRASH, "failed", "failed"),
    ],
)
def test_a_job_that_was_stopped_is_not_said_to_have_failed(cause, words, state):
    results = results_of([*SEARCH, job(2, None, "a") | {"cause": cause}], WEEKS)
    assert job_line(results, results.jobs[-1]).startswith(f"job 5 (a) {words}")
    assert _job_lines(Status(results, None))[-1].split()[2] == state
