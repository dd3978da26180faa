import pytest

from edfcore.base.errors import InputError
from edfcore.cli.parsing import parse_columns, parse_options, parse_orders


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3", 3),
        ("-1e-3", -0.001),
        ("True", True),
        ("false", False),
        ("None", None),
        ("0, 1.5,none", [0, 1.5, None]),
        ("2,", [2]),
        ("[[1, 0], [0, 1]]", [[1, 0], [0, 1]]),
        ('"3"', "3"),
        ("published", "published"),
        ("a=b", "a=b"),
    ],
)
def test_option_values(text, value):
    assert repr(parse_options([f"key={text}"])) == repr({"key": value})


@pytest.mark.parametrize("pairs", [["center"], ["=1"], ["a=1", "a=2"], ["a=[1,"]])
def test_bad_options(pairs):
    with pytest.raises(InputError, match="--option"):
        parse_options(pairs)


@pytest.mark.parametrize(
    ("text", "orders"), [("2", [2]), ("1-3", [1, 2, 3]), ("4, 1-2", [1, 2, 4])]
)
def test_orders(text, orders):
    assert parse_orders(text) == orders


@pytest.mark.parametrize("text", ["", "0", "3-1", "two", "1-"])
def test_bad_orders(text):
    with pytest.raises(InputError, match="--orders"):
        parse_orders(text)


def test_column_names_may_contain_commas():
    assert parse_columns(['a, "b, c"', "d, e", "f,g"], {"d, e"}) == ["a", "b, c", "d, e", "f", "g"]
