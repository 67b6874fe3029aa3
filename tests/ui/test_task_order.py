"""The order in which the app's tasks start."""

import asyncio

from rusa_tui.ui.app import RusaApp


async def test_tasks_start_in_the_usual_order_whatever_factory_textual_sets():
    loop = asyncio.get_running_loop()
    loop.set_task_factory(lambda loop, coroutine, **options: asyncio.Task(coroutine, loop=loop, **options))
    async with RusaApp(None).run_test():
        assert loop.get_task_factory() is None
