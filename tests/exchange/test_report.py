import json
import math
import os
import random
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from html import escape
from html.parser import HTMLParser

import pytest

from rusa_tui.analysis.verdict import verdict
from rusa_tui.driver.open_experiment import OpenExperiment
from rusa_tui.exchange.exports import export
from rusa_tui.formats.errors import RusaError
from tests.exchange.bench import PAIRING, Bench
from tests.needs import need_program
from tests.ui.scenes import scene

SECTIONS = ["Best setting against the baseline", "Bounds", "Progress", "Effects of the parameters", "Correlations"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.words = [], [], []
        self.feed(html)
        self.text = re.sub(r"\s+", " ", "".join(self.words))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.words.append("" if tag == "span" else " ")
        self.attributes += attributes

    def handle_data(self, data):
        self.words.append(data)


def page_of(bench):
    return Page(bench.export("report.html").read_text(encoding="utf-8"))


def run_pairing(bench, count=30):
    """The baseline costs 2 800 000; job 2 is the best, and job 3 would be but for its deadheads."""
    rng, space = random.Random(0), bench.experiment.space
    given = [{}, {"duty": 760}, {"duty": 780}]
    for _ in range(count - 3):
        numbers = {"duty": rng.randint(660, 750), "rules.penalty": round(10 ** rng.uniform(0, 4.3))}
        given.append(numbers | {"gap": rng.uniform(0.01, 0.5), "deep": rng.random() < 0.5, "depth": rng.randint(1, 5)})
    for number, setting in enumerate(map(space.read, given)):
        cost = 2_800_000 - 3500 * (setting["duty"] - 720) + 9000 * math.log(setting["rules.penalty"] / 500) ** 2
        kpis = {"total cost": cost, "deadhead": 2700 + 6 * (setting["duty"] - 720), "wall_time": rng.uniform(50, 90)}
        predicted = {"total cost": cost * rng.gauss(1, 0.01)}
        bench.add({"setting": setting, "kpis": kpis, "predicted": predicted, "batch": number // 5 + 1})


def test_the_report_states_the_gain_of_the_best_feasible_job(bench):
    run_pairing(bench)
    page = page_of(bench)
    assert "the best total cost was 2,660,000 (job 2): -5.0% against the baseline's 2,800,000." in page.text
    assert "Not validated: changing duty from 12:00 to 12:40 gave 5.0% lower total cost" in page.text
    assert re.search(r"duty 12:00 12:40 -5.0% \S+ to \S+ measured", page.text)
    assert "duty 11:00 to 13:00 12:00 12:40" in page.text
    assert "deadhead at most 50:00 45:00 (met) 49:00 (met) 29 of 30" in page.text
    assert re.search(r"total cost good \d+% \d+% 30", page.text)
    assert all(section in page.text for section in SECTIONS)
    assert page.tags.count("svg") == 9
    assert "No job has varied pricing, so the effect is unknown." in page.text
    assert all(value.startswith(("#", "data:")) for name, value in page.attributes if name.endswith(("href", "src")))


def test_two_goals_give_a_front(tmp_path):
    bench = Bench(tmp_path, PAIRING.replace('max = "50:00"', 'goal = "min"'))
    run_pairing(bench, 8)
    page = page_of(bench)
    assert f"{len(bench.results.best)} settings form the Pareto front" in page.text
    assert "the best total cost was 2,590,000 (job 3)" in page.text
    assert "deadhead against total cost" in page.text
    assert "too few jobs to tell" in page.text


def test_no_job_is_called_best_while_none_is_feasible(tmp_path):
    bench = Bench(tmp_path, PAIRING.replace("50:00", "1:00"))
    run_pairing(bench, 3)
    page = page_of(bench)
    assert "No job meets every bound. The nearest is job 1: deadhead 45:00 is over 1:00." in page.text
    assert "Best (" not in page.text


def test_an_empty_and_a_young_experiment_say_what_is_lacking(bench):
    assert "No job has finished." in page_of(bench).text
    bench.add({"setting": bench.experiment.space.baseline(), "kpis": {"total cost": 0, "deadhead": 0}})
    text = page_of(bench).text
    assert "no setting has beaten the baseline" in text
    assert "needs 3 finished jobs" in text


def test_several_threads_may_export_at_once(bench):
    run_pairing(bench, 3)
    with ThreadPoolExecutor() as pool:
        pages = pool.map(lambda name: bench.export(name).read_text().partition("<h2>")[2], ["a.html", "b.html"])
    assert len(set(pages)) == 1


def test_a_missing_extra_is_named(bench, monkeypatch):
    monkeypatch.delitem(sys.modules, "rusa_tui.exchange.report.page", raising=False)
    monkeypatch.setitem(sys.modules, "jinja2", None)
    with pytest.raises(RusaError, match=r"needs jinja2.*extra 'report'"):
        bench.export("report.html")
    assert not (bench.folder / "report.html").exists()


MARKUP = "<script>document.title='ran'</script>"
AWKWARD = [MARKUP, '"><img src=x>', "$\\frac$ 時間 {{7*7}}"]


@pytest.fixture
def awkward(tmp_path):
    name, goal, parameter = map(json.dumps, (MARKUP, AWKWARD[1], AWKWARD[2]))
    text = f"""
        name = {name}
        parameters.{parameter} = {{ type = "choice", values = {json.dumps(AWKWARD)}, default = {name} }}
        kpis.{goal} = {{ goal = "max" }}
    """
    bench = Bench(tmp_path, text)
    bench.add(*({"setting": {AWKWARD[2]: w}, "kpis": {AWKWARD[1]: -n, MARKUP: n}} for n, w in enumerate(AWKWARD)))
    return bench


def browse(folder, *arguments):
    command = [need_program("chromium"), "--headless", "--disable-gpu", "--disable-quic", "--no-first-run"]
    command += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    command += [f"--user-data-dir={folder / 'browser'}", *["--no-sandbox"] * (os.geteuid() == 0)]
    return subprocess.run([*command, "--dump-dom", *arguments], capture_output=True, text=True).stdout


# The report runs no script, so a page around it measures it, at a phone's width and at a desk's.
MEASURING = """<body>{frames}<script>onload = () => document.body.textContent = JSON.stringify(
    [...document.querySelectorAll("iframe")].map(({{contentDocument: page}}) => ({{
        overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
        verdict: page.querySelector(".verdict").innerText,
        top: page.querySelector(".verdict").getBoundingClientRect().top,
        pictures: [...page.querySelectorAll("svg")].map(it => it.getBoundingClientRect().height),
    }})))</script>"""


def test_in_a_browser_it_opens_with_the_apps_verdict_and_pictures_at_any_width(tmp_path):
    with scene(tmp_path, "finished") as path:
        results = OpenExperiment(path).results
    export(results, tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    frames = "".join(f'<iframe width="{width}" srcdoc="{escape(html)}"></iframe>' for width in (380, 1200))
    (tmp_path / "measure.html").write_text(f'<meta charset="utf-8">{MEASURING.format(frames=frames)}', encoding="utf-8")
    views = json.loads(Page(browse(tmp_path, (tmp_path / "measure.html").as_uri())).text)
    assert len(views) == 2
    for view in views:
        assert view["verdict"].split("\n\n")[:2] == ["validated", verdict(results).sentence]
        assert view["overflow"] == 0 and view["top"] < 250
        assert len(view["pictures"]) >= 3 and min(view["pictures"]) > 20
    text = Page(html).text
    starts = [text.index(words) for words in ("What to change", "The gain on each instance", "job by job", "Bounds")]
    assert starts == sorted(starts)
    assert "at most +5% from the baseline" in text


def test_in_a_browser_the_users_text_stays_text(awkward, tmp_path):
    page = Page(browse(tmp_path, awkward.export("report.html").as_uri()))
    assert not {"script", "img"} & set(page.tags)
    assert all(word in page.text for word in AWKWARD)
    assert page.tags.count("svg") == 3
