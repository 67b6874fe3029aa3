from pathlib import Path

import pytest

from rusa_tui.experiment.errors import InputError
from rusa_tui.experiment.file import parse_experiment


@pytest.mark.parametrize(
    ("text", "cause"),
    [('name =\xa0"week"\n', "no-break or invisible space"), ('```toml\nname = "week"\n```\n', "lines of backticks")],
)
def test_what_came_along_from_a_web_page_is_named(text, cause):
    with pytest.raises(InputError, match=rf"line 1.*{cause}"):
        parse_experiment(text, Path("tune.toml"))
