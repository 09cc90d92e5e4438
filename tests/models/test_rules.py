import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

import mcsolve
from mcsolve.models import read_model
from mcsolve.models.states import lexicographic_order

QUEUE = """
[parameters]
K = 3
lambda = 1
mu = "2 * lambda"

[variables]
n = "0..K"

[transitions.arrive]
guard = "n < K"
rate = "lambda"
update = "n += 1"

[transitions.serve]
guard = "n > 0"
rate = "mu"
update = "n -= 1"
"""


def test_every_kind_of_measure(measure):
    measures = measure(f"""{QUEUE}
        [measures]
        mean = {{ mean = "n" }}
        busy = {{ probability = "n" }}
        square = {{ moment = "n", order = 2 }}
        spread = {{ variance = "n" }}
        when_busy = {{ mean = "n", given = "n > 0" }}
        queue = {{ distribution = "n" }}
        half = {{ distribution = "n / 2", given = "n < 2" }}
        found = {{ distribution = "n", seen_by = "arrive" }}
        events = {{ throughput = ["arrive", "serve"] }}
        lost = {{ loss = "arrive" }}
        delay = {{ formula = "mean / (lambda - lost)" }}
    """)
    expected = {"mean": "11/15", "busy": "7/15", "square": "21/15", "spread": "194/225"}
    expected |= {"when_busy": "11/7", "events": "28/15", "lost": "1/15", "delay": "11/14"}
    expected |= {f"queue[{n}]": f"{8 >> n}/15" for n in range(4)}
    expected |= {f"found[{n}]": f"{8 >> n}/14" for n in range(3)}
    expected |= {"half[0]": "2/3", "half[0.5]": "1/3"}
    assert measures == approx({key: float(Fraction(x)) for key, x in expected.items()}, rel=1e-13)


def test_a_variance_keeps_its_digits_beside_a_large_mean(measure):
    measures = measure(QUEUE + '[measures]\nspread = { variance = "n + 1e9" }')
    assert measures["spread"] == approx(194 / 225, rel=1e-11)


def test_an_undefined_measure_is_nan(measure):
    measures = measure(QUEUE + '[measures]\nx = { mean = "1 / (n > K)", given = "n > K" }')
    assert math.isnan(measures["x"])


def test_a_parameter_follows_those_it_is_made_of(build):
    assert build(QUEUE, K=1, **{"lambda": "1/4"}).rates.toarray().tolist() == [[0, 0.25], [0.5, 0]]


def test_updates_are_simultaneous_and_parallel_transitions_add_up(build):
    chain = build("""
        variables = { a = "-1..1", b = "-1..1" }
        initial = { a = 1 }
        transitions.swap = { rate = 1, update = "a = b, b = a" }
        transitions.again = { rate = 2, update = "a = -a; b = -b" }
        transitions.stay = { rate = 5 }
        transitions.never = { rate = 0, update = "a = 0" }
    """)
    assert {name: x.tolist() for name, x in chain.variables.items()} == {"a": [-1, 1], "b": [1, -1]}
    assert chain.rates.toarray().tolist() == [[0, 3], [3, 0]]
    assert chain.initial.tolist() == [0, 1]


def test_several_initial_states_decide_between_closed_classes(build):
    chain = build("""
        variables.x = "0..4"
        initial = [{ x = 1 }, { x = 4 }]
        transitions.up = { guard = "0 < x < 4", rate = 1, update = "x += 1" }
        transitions.down = { guard = "0 < x < 4", rate = 1, update = "x -= 1" }
    """)
    assert mcsolve.solve(chain).pi == approx([3 / 8, 0, 0, 0, 5 / 8])


def test_a_model_that_never_moves_has_one_state(build):
    assert build('variables.x = "0.."\n[transitions]').states == 1


def test_a_grid_comes_out_as_its_kronecker_sum(build):
    sizes, text = (7, 5, 9), ""
    for name, size in zip("abc", sizes, strict=True):
        text += f'variables.{name} = "0..{size - 1}"\ninitial.{name} = 3\n'
        text += f'transitions.{name}.rate = "1 + {name}"\n'
        text += f'transitions.{name}.update = "{name} = ({name} + 1) % {size}"\n'
    chain, expected = build(text), np.zeros((1, 1))
    for size in sizes:
        cycle = np.roll(np.diag(np.arange(1, size + 1)), 1, axis=1)
        expected = np.kron(expected, np.eye(size)) + np.kron(np.eye(len(expected)), cycle)
    assert np.array_equal(chain.rates.toarray(), expected)
    states = zip(*chain.variables.values(), strict=True)
    assert list(states) == list(itertools.product(*map(range, sizes)))


def test_states_too_wide_for_one_key_are_sorted():
    values = np.array([-(2**31) + 1, -1, 0, 2**31 - 1], np.int32)
    states = np.random.default_rng(1).choice(values, (500, 6))
    assert states[lexicographic_order(states)].tolist() == sorted(states.tolist())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encoding_line_ends_and_the_case_of_keys_do_not_matter(build, tmp_path, encoding):
    text = "# caf\xe9\n" + QUEUE.replace("guard", "Guard").replace("[transitions", "[TRANSITIONS")
    (tmp_path / "other.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert (read_model(tmp_path / "other.toml").rates != build(QUEUE).rates).nnz == 0
