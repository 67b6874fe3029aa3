import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui.experiment.kpis import parse_kpis
from rusa_tui.scoring import Scoreboard, Trial

COST = {"cost": {"goal": "min"}}


def key(name):
    return frozenset({("a", name)})


def board_of(results, kpis=COST, **options):
    """`results` has, for each setting, its cost or KPIs on each instance."""
    instances = {instance for own in results.values() for instance in own}
    trials = {
        key(name): [
            Trial(100 * row + column, {"cost": kpis} if isinstance(kpis, int | float) else kpis, instance)
            for column, (instance, kpis) in enumerate(own.items())
        ]
        for row, (name, own) in enumerate(results.items())
    }
    return Scoreboard(list(parse_kpis(kpis).values()), key("default"), instances, **options).updated(trials)


def best(board):
    return [dict(score.key)["a"] for score in board.best]


def test_a_relative_score_weighs_instances_alike_and_a_total_by_their_size():
    results = {"default": {"s": 10, "l": 1000}, "small": {"s": 5, "l": 1010}, "large": {"s": 11, "l": 900}}
    assert best(board_of(results)) == ["small"]
    assert board_of(results).scores[key("default")].kpis == {"cost": pytest.approx(100)}
    assert best(board_of(results, total=True)) == ["large"]
    assert board_of(results, total=True).scores[key("large")].kpis["cost"] == 455.5


def test_a_setting_does_not_win_by_having_run_on_the_easy_instances():
    results = {"default": {"a": 1, "b": 2, "c": 100}, "easy": {"a": 1.1, "b": 2.2}, "hard": {"b": 1.8, "c": 90}}
    assert best(board_of(results)) == ["hard"]


def test_one_lucky_case_is_not_enough():
    assert best(board_of({"default": {"a": 10, "b": 10}, "lucky": {"a": 1}})) == ["default"]


def test_a_setting_that_fails_on_one_instance_loses_to_one_that_does_not():
    results = {"default": {"a": 9, "b": 9, "c": 9}, "fast": {"a": 1, "b": 1, "c": None}}
    assert best(board_of(results)) == ["default"]


def test_an_instance_that_nothing_solves_counts_against_no_setting():
    assert best(board_of({"default": {"a": 9, "b": 9}, "fast": {"a": 1, "b": 1, "c": None}})) == ["fast"]


def test_a_relative_bound_holds_on_each_instance_and_not_only_on_average():
    def loads(cost, *values):
        return {instance: {"cost": cost, "load": load} for instance, load in zip("ab", values, strict=True)}

    results = {"default": loads(9, 10, 1000), "over": loads(1, 11, 500), "within": loads(5, 10.5, 1050)}
    assert best(board_of(results, COST | {"load": {"max": "+5%"}})) == ["within"]


def test_a_setting_must_meet_the_instances_on_which_others_failed():
    results = {"default": {"a": 9, "b": 9, "c": 9}, "crashed": {"c": None}, "untested": {"a": 1, "b": 1}}
    assert best(board_of(results)) == ["default"]
    assert best(board_of(results | {"untested": {"a": 1, "b": 1, "c": 1}})) == ["untested"]


def test_a_kpi_that_was_never_negative_gets_no_negative_score():
    board = board_of({"default": {"a": 100, "b": 0, "c": 0, "d": 0}, "good": {"a": 0}})
    assert board.scores[key("good")].kpis["cost"] == 0


def test_a_stopped_job_counts_against_its_setting_until_its_case_has_run_to_the_end():
    board = board_of({"default": {"a": 9, "b": 9}}, noisy=True)
    trials = [Trial(1, {"cost": 1}, "a", 1), Trial(2, {"cost": 1}, "b", 1), Trial(3, {"cost": 2}, "b", 2, stopped=True)]
    assert best(board.updated({key("capped"): trials})) == ["default"]
    assert best(board.updated({key("capped"): [*trials, Trial(4, {"cost": 3}, "b", 2)]})) == ["capped"]


def test_a_models_ranking_decides_but_only_among_settings_with_enough_cases():
    board = board_of({"default": {"a": 9, "b": 9}, "once": {"a": 1}, "x": {"a": 5, "b": 5}, "y": {"a": 6, "b": 6}})
    assert best(board) == ["x"]
    assert best(board.ranked([key("once"), key("y"), key("x")])) == ["y"]


@given(
    st.lists(st.floats(0.01, 1e6), min_size=2, max_size=6),
    st.lists(st.tuples(st.floats(0.1, 10), st.sets(st.integers(0, 5), min_size=1)), min_size=1, max_size=5),
    st.booleans(),
)
def test_a_settings_factor_is_recovered_whichever_instances_it_ran_on(sizes, settings, total):
    results = {"default": {str(i): size for i, size in enumerate(sizes)}}
    for name, (factor, places) in enumerate(settings):
        results[name] = {str(i % len(sizes)): factor * sizes[i % len(sizes)] for i in places}
    scores = board_of(results, total=total).scores
    for name, (factor, _) in enumerate(settings):
        assert scores[key(name)].kpis["cost"] == pytest.approx(factor * scores[key("default")].kpis["cost"], rel=1e-6)


def test_a_setting_that_gives_the_baselines_answers_has_its_score_whatever_other_settings_gave():
    def answers(**values):
        return {instance: {"cost": 1, "answer": value} for instance, value in values.items()}

    results = {"default": answers(a=10, b=200, c=30), "wrong": answers(a=10, c=25), "right": answers(a=10, b=200)}
    scores = board_of(results, COST | {"answer": {"min": "-0.01%", "max": "+0.01%"}}).scores
    assert scores[key("right")].kpis == scores[key("default")].kpis
