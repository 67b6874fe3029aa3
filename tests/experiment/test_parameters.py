import pytest

from rusa_tui.experiment.parameters import parse_parameter
from rusa_tui.formats.errors import InputError


@pytest.mark.parametrize(
    ("table", "values"),
    [
        ({"type": "int", "min": 1, "max": 100, "log": True}, [1, 5, 100]),
        ({"type": "float", "min": 0, "max": 1}, [0, 0.333333, 1]),
        ({"type": "float", "min": 1e6, "max": 1e6 + 0.75}, [1e6, 1e6 + 0.25, 1e6 + 0.75]),
        ({"type": "choice", "values": ["a", "b", "c"]}, ["a", "b", "c"]),
    ],
)
def test_a_share_of_the_range_is_a_value_in_it(table, values):
    assert [parse_parameter("p", table).at_share(share) for share in (0, 1 / 3, 1)] == values


def test_a_typed_number_may_be_out_of_range_but_a_choice_may_not():
    assert parse_parameter("p", {"type": "int", "min": 1, "max": 9}).read_typed("12") == 12
    with pytest.raises(InputError, match="Did you mean 'fast'"):
        parse_parameter("p", {"type": "choice", "values": ["fast", "exact"]}).read_typed("fsat")
