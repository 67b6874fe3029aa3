"""More problems, with choices, conditions, noise and up to three goals.

`auto` was developed with the PRACTICE problems in view. The HELD_OUT ones only measure it.
"""

import math
import random
from pathlib import Path

import numpy as np

from benchmarks.arena.problem import BOOL, COST, Problem, choice, real, replay, whole


def box(*ranges):
    return {f"x{i}": r if isinstance(r, dict) else real(*r) for i, r in enumerate(ranges)}


def goals(count):
    return {f"f{i}": {"goal": "min"} for i in range(count)}


def at_most_zero(count):
    return COST | {f"g{i}": {"max": 0} for i in range(count)}


def formula(function):
    """A job from a function of a vector that gives the cost, or the cost and what must be at most zero."""

    def run(setting):
        result = function(np.array([setting[f"x{i}"] for i in range(len(setting))], dtype=float))
        if result is None or isinstance(result, dict):
            return result
        cost, *others = np.atleast_1d(result).tolist()
        return {"cost": cost} | {f"g{i}": value for i, value in enumerate(others)}

    return run


def roughness(setting, salt=""):
    """A deterministic solver that looks noisy."""
    return max(-2.0, min(2.0, random.Random(salt + repr(sorted(setting.items()))).gauss()))


def off_centre(x, reach):
    return x - np.round(reach * np.sin(2.4 * np.arange(len(x)) + 1))


def turned(x):
    return np.linalg.qr(np.random.default_rng(0).normal(size=(len(x), len(x))))[0] @ x


def ackley(x):
    z = off_centre(x, 8)
    return 20 + math.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(z**2))) - np.exp(np.mean(np.cos(2 * np.pi * z)))


def goldstein_price(x):
    a, b = x
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a * a - 14 * b + 6 * a * b + 3 * b * b)
    return first * (30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a * a + 48 * b - 36 * a * b + 27 * b * b))


def spring(x):
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4)) + 1 / (5108 * wire**2) - 1
    deflection, surge = 1 - coil**3 * turns / (71785 * wire**4), 1 - 140.45 * wire / (coil**2 * turns)
    return (turns + 2) * coil * wire**2, deflection, shear, surge, (wire + coil) / 1.5 - 1


def crashing_ellipsoid(x):
    z = turned(x - [0.6, 0.3, 0.7, 0.4, 0.55])
    return None if x[0] * x[2] > 0.45 or x[1] < 0.15 else 10 ** np.linspace(0, 2, 5) @ z**2


def mip_solver(s):
    """Choices and conditions: the best method is poor until its own parameter is right."""
    own = {
        "primal": lambda: 0.5,
        "dual": lambda: 0.25 + 0.3 * (s["pricing"] != "steep"),
        "barrier": lambda: 0.12 * (math.log10(s["tolerance"]) + 6.5) ** 2,
        "network": lambda: 1.2,
    }[s["method"]]()
    cuts = 0.02 * (s["rounds"] - 7) ** 2 / 4 if s["cuts"] else 0.35
    effort = (s["effort"] - (0.3 if s["cuts"] else 0.6)) ** 2
    branching = {"strong": 0.2, "pseudo": 0, "random": 0.7}[s["branching"]]
    return {"cost": 60 * math.exp(own + cuts + 2 * effort + branching + 0.01 * roughness(s))}


MIP_SPACE = {
    "method": choice("primal", "dual", "barrier", "network"),
    "pricing": choice("devex", "steep", "partial", when="method == 'dual'"),
    "tolerance": real(1e-9, 1e-2, log=True, when="method == 'barrier'"),
    "cuts": BOOL,
    "rounds": whole(1, 20, when="cuts"),
    "effort": real(0, 1),
    "branching": choice("strong", "pseudo", "random"),
    "unused": whole(0, 100),
}


def penalties(s):
    """Weights over four decades that nobody marked `log`, against a bound."""
    first, second, width = math.log(s["x0"] / 300), math.log(s["x1"] / 2500), s["x2"]
    cost = 1000 + 12 * first**2 + 20 * second**2 + 6 * first * second + 400 / width + 1.5 * roughness(s)
    return {"cost": cost, "g0": width * (1 + 0.1 * math.tanh(first)) - 25 + 0.3 * roughness(s, "g")}


def bowl(x):
    z = x - np.linspace(0.2, 0.75, len(x))
    return np.linspace(4, 0.5, len(x)) @ z**2 + 2 * z[0] * z[1]


def dtlz2(x, count):
    radius, angles = 1 + ((x[count - 1 :] - 0.4) ** 2).sum(), x[: count - 1] * np.pi / 2
    shares = np.append(np.sin(angles), 1) * np.append(1, np.cumprod(np.cos(angles)))
    return {f"f{i}": radius * share for i, share in enumerate(shares)}


def shekel(x):
    centres = np.array([[4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7]])
    return -(1 / (((x - centres) ** 2).sum(axis=1) + np.array([1, 2, 2, 4, 4]))).sum()


def styblinski_tang(x):
    return (x**4 - 16 * x**2 + 5 * x).sum() / 2


def griewank(x):
    z = off_centre(x, 20)
    return 1 + z @ z / 400 - np.prod(np.cos(z / np.sqrt(np.arange(1, len(z) + 1))))


def camel(x):
    a, b = x
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2


def gramacy(x):
    a, b = x
    return a + b, 1.5 - a - 2 * b - 0.5 * math.sin(2 * math.pi * (a * a - 2 * b)), a * a + b * b - 1.5


def cantilever(x):
    return 0.0624 * x.sum(), np.array([61, 37, 19, 7, 1]) @ x**-3 - 1


def crashing_powell(x):
    a, b, c, d = x - 1
    if a + c > 0.6 or b < -3.5:
        return None
    return (a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4


def local_search(s):
    """Switches that interact, a choice that moves the best temperature, and rough results."""
    ideal, floor = {"swap": (1.0, 30), "shift": (2.2, 0), "chain": (0.2, 12)}[s["move"]]
    tabu = 0.05 * (s["tenure"] - 12) ** 2 if s["tabu"] else 18
    restarts = 15 * (s["restarts"] == s["tabu"])
    heat = 20 * (math.log10(s["heat"]) - ideal) ** 2
    return {"cost": 5000 + floor + tabu + restarts + heat + 60 * abs(s["greed"] - 0.65) + 2 * roughness(s)}


LOCAL_SEARCH_SPACE = {
    "move": choice("swap", "shift", "chain"),
    "heat": real(0.1, 1000, log=True),
    "tabu": BOOL,
    "tenure": whole(1, 50, when="tabu"),
    "restarts": BOOL,
    "greed": real(0, 1, step=0.05),
}


def zdt2(x):
    g = 1 + 9 * x[1:].mean()
    return {"f0": x[0], "f1": g - x[0] ** 2 / g}


def fonseca(x):
    return {f"f{i}": 1 - math.exp(-((x + sign / math.sqrt(len(x))) ** 2).sum()) for i, sign in enumerate((-1, 1))}


PRACTICE = [
    Problem("ackley6", box(*[whole(-15, 15)] * 2, *[(-15, 15)] * 4), COST, formula(ackley), 0),
    Problem("goldstein-price", box((-2, 2), (-2, 2)), COST, formula(goldstein_price), 3),
    Problem("shekel4", box(*[(0, 10)] * 4), COST, formula(shekel), -1.12802),
    Problem("spring", box((0.05, 0.2), (0.25, 1.3), (2, 15)), at_most_zero(4), formula(spring), 0.012665),
    Problem("crashing-ellipsoid", box(*[(0, 1)] * 5), COST, formula(crashing_ellipsoid), 0),
    Problem("mip-solver", MIP_SPACE, COST, mip_solver, 58.81),
    Problem("penalties", box(whole(1, 20_000), whole(1, 50_000), whole(1, 60)), at_most_zero(1), penalties, 1012.5),
    Problem("noisy-bowl", box(*[(0, 1)] * 5), COST, formula(bowl), 0, noise=0.1),
    Problem("dtlz2-2", box(*[(0, 1)] * 5), goals(2), formula(lambda x: dtlz2(x, 2)), math.pi / 4 - 2.25, (1.5, 1.5)),
]
HELD_OUT = [
    Problem("camel", box((-3, 3), (-2, 2)), COST, formula(camel), -1.031628),
    Problem("styblinski-tang7", box(*[(-5, 5)] * 7), COST, formula(styblinski_tang), -39.166166 * 7),
    Problem("griewank8", box(*[whole(-50, 50)] * 3, *[(-50, 50)] * 5), COST, formula(griewank), 0),
    Problem("gramacy", box((0, 1), (0, 1)), at_most_zero(2), formula(gramacy), 0.599788),
    Problem("cantilever", box(*[(1, 20)] * 5), at_most_zero(1), formula(cantilever), 1.339956),
    Problem("crashing-powell", box(*[(-4, 5)] * 4), COST, formula(crashing_powell), 0),
    Problem("local-search", LOCAL_SEARCH_SPACE, COST, local_search, 4996),
    Problem("noisy-camel", box((-2, 2), (-1, 1), (0, 1)), COST, formula(lambda x: camel(x[:2])), -1.031628, noise=0.1),
    Problem("zdt2-4d", box(*[(0, 1)] * 4), goals(2), formula(zdt2), 2 / 3 - 2.2, (1.1, 2.0)),
    Problem("fonseca", box(*[(-2, 2)] * 3), goals(2), formula(fonseca), -0.552117, (1.1, 1.1)),
    Problem("dtlz2-3", box(*[(0, 1)] * 5), goals(3), formula(lambda x: dtlz2(x, 3)), math.pi / 6 - 3.375, (1.5,) * 3),
]


def held_out(folder: Path | None) -> list[Problem]:
    if not folder:
        return HELD_OUT
    return [
        *HELD_OUT,
        replay("storm-count", folder / "SS-K.csv", 6, at_most_zero(1), lambda r: {"cost": -r[0], "g0": r[1] - 100}),
        replay("logreg", folder / "logreg.csv", 4, COST, lambda r: {"cost": r[0]}),
    ]
