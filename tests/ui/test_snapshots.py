"""Each screen as it was reviewed. With RUSA_NEW_SNAPSHOTS=1 the files in `snapshots` are written anew."""

import os
from pathlib import Path

import pytest

from rusa_tui.ui.tabs import TAB_OF
from tests.ui.scenes import KnowingModel, scene
from tests.ui.user import seated

SCREENS = {
    "running": [*TAB_OF, ":", "?"],
    "finished": ["Overview", "Instances", "Jobs", "Gains", "Predict"],
    "trouble": ["Overview", "H", "Jobs", "!"],
    "new": ["Overview", "Parameters"],
}
RULE = "\n========\n"


@pytest.mark.parametrize("size", ["80x24", "160x45"])
@pytest.mark.parametrize("name", SCREENS)
async def test_the_screens_are_as_reviewed(tmp_path, name, size):
    file, is_new = Path(__file__).parent / "snapshots" / f"{name}-{size}.txt", os.environ.get("RUSA_NEW_SNAPSHOTS")
    reviewed, seen = [] if is_new else file.read_text(encoding="utf-8").split(RULE)[:-1], []
    with scene(tmp_path, name) as path:
        async with seated(path, tuple(map(int, size.split("x"))), watch=name in ("running", "trouble")) as user:
            user.app.tuning.predictor = KnowingModel()
            for screen in SCREENS[name]:
                await (user.open(screen) if screen in TAB_OF else user.open("Overview", screen))
                await (user.pilot.pause(1) if is_new else user.until(lambda: user.text == reviewed[len(seen)]))
                seen.append(user.text)
                await user.press(*["escape"] * (screen not in TAB_OF))
    if is_new:
        file.write_text("".join(text + RULE for text in seen), encoding="utf-8")
