"""Draws docs/app.svg: the real app, in the middle of the pairing demo."""

import asyncio
import os
import re
import tempfile
from pathlib import Path

from rusa_tui.exchange.demo import write_demo
from rusa_tui.ui.app import RusaApp
from rusa_tui.ui.panes.live_log import LiveLog

OUT = Path(__file__).parents[1] / "docs" / "app.svg"
SIZE = (132, 36)


async def take_picture(path: Path) -> str:
    app = RusaApp(path, start=True)
    tuning = app.tuning
    assert tuning is not None

    def is_worth_showing() -> bool:
        return tuning.results.spent >= 0.85 * tuning.results.budget and bool(app.screen.query_one(LiveLog).lines)

    try:
        async with app.run_test(size=SIZE) as pilot:
            async with asyncio.timeout(900):
                while not is_worth_showing():
                    await asyncio.sleep(0.1)
            await pilot.pause()
            picture = app.export_screenshot(title="rusa demo", simplify=True)
            await tuning.cancel_all()
    finally:
        await tuning.close()
    return re.sub(r"\s*@font-face \{.*?\}", "", picture, flags=re.DOTALL)  # the picture should fetch nothing


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_STATE_HOME"] = folder
        OUT.write_text(asyncio.run(take_picture(write_demo("pairing", Path(folder) / "demo"))))
    print(f"Wrote {OUT}")


if __name__ == "__main__":
    main()
