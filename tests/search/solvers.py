"""Small spaces, and a loop that plays a tuner on them."""

COST = {"cost": {"goal": "min"}}


def floats(count, low=0, high=1):
    return {name: {"type": "float", "min": low, "max": high} for name in "xyzuvw"[:count]}


def play(tuner, solver, jobs, batch=5):
    """Each job's setting and result, in order."""
    done = []
    while len(done) < jobs and (settings := tuner.ask(min(batch, jobs - len(done)))):
        for setting in settings:
            done.append((setting, solver(**setting)))
            tuner.tell(*done[-1])
    return done


def bowl(x, y):
    return {"cost": (x - 0.3) ** 2 + 2 * (y - 0.6) ** 2}
