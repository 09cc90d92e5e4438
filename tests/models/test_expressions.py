import math
import random

import numpy as np
import pytest

from mcsolve.models.expressions import substitute, variable
from mcsolve.models.parser import ParseError, parse
from mcsolve.models.program import evaluate, value_in


def value(text, **state):
    return value_in(parse(text, variable), state)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3", 7),
        ("10 - 4 - 3", 3),
        ("8 / 4 / 2", 1),
        ("-2^2", -4),
        ("2^-1 * 3", 1.5),
        ("2 ** 3 ^ 2", 512),
        ("7 // 2 + -7 % 3", 5),
        ("1 < 2 <= 2 < 3", 1),
        ("3 > 2 > 2", 0),
        ("not 1 == 2 and 2 != 2 or 3 >= 3", 1),
        ("TRUE And Not false", 1),
        ("min(3, 1, 2) + MAX(4, 5)", 6),
        ("floor(-1.5) + ceil(.2) + abs(-3) + sqrt(16) + log(exp(0))", 6),
        ("1.5E2 \N{MINUS SIGN} 1e+1", 140),
        ("if(0, 0/0, 2)", 2),
        ("0 and 0/0", 0),
        ("2 or 0/0", 1),
    ],
)
def test_values(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize("text", ["X < 1", "min(1, X)", "max(X, 1)", "if(X, 1, 1)", "not X", "X^0"])
def test_an_undefined_operand_is_never_hidden(text):
    assert math.isnan(value(text.replace("X", "(0/0)")))


MALFORMED = ["", "1 +", "(1", "1)", "2 i", "i = 1", "i && j", "f(1)", "min(1)", "if(1, 2)", "1e999"]
PYTHON = ["__import__('os')", "i[0]", "'text'"]
DEEP = ["(" * 5000 + "1" + ")" * 5000, "-" * 5000 + "1"]


@pytest.mark.parametrize("text", MALFORMED + PYTHON + DEEP, ids=lambda text: text[:12])
def test_what_is_no_expression_is_refused(text):
    with pytest.raises(ParseError):
        parse(text, variable)


def test_a_very_long_sum_needs_no_recursion():
    expression = parse(" + ".join(["i"] * 5000), variable)
    assert value_in(substitute(expression, {"i": variable("j") * 2}), {"j": 3}) == 30000


def test_random_expressions_agree_with_numpy():
    rng = random.Random(8)
    states = np.random.default_rng(8).integers(-5, 6, (300, 2), dtype=np.int32)
    functions = {"+": np.add, "-": np.subtract, "*": np.multiply, ">=": np.greater_equal}
    functions |= {"==": np.equal, "and": np.logical_and, "or": np.logical_or, "<": np.less}

    def draw(depth):
        if depth == 0:
            return rng.choice([("i", states[:, 0]), ("j", states[:, 1]), ("2", np.full(300, 2))])
        (left, a), (right, b), sign = draw(depth - 1), draw(depth - 1), rng.choice(list(functions))
        return f"({left} {sign} {right})", functions[sign](a, b).astype(float)

    texts, expected = zip(*(draw(3) for _ in range(100)), strict=True)
    found = evaluate([parse(text, variable) for text in texts], ["i", "j"], states)
    assert np.array_equal(found, expected)
