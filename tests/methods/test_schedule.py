import numpy as np
import pytest

from mcsolve.methods.problem import Problem
from mcsolve.methods.schedule import schedule
from mcsolve.run import start_run
from mcsolve.settings import Settings
from mcsolve.structure.survey import Survey
from tests import gallery


def swept(survey, threads, count):
    with start_run(Settings(threads=threads)) as run:
        balance = Problem(survey, run, reorder=True).balance
        x = np.random.default_rng(0).random(survey.states)
        balance.sweep(x, count, omega=1.1)
        return x, schedule(balance.into)


@pytest.mark.parametrize(("name", "abreast"), [("heavy_traffic", False), ("reliability", True)])
@pytest.mark.parametrize("count", [0, 1, 5])
def test_shared_sweeps_give_the_digits_of_one_thread(name, abreast, count):
    survey = Survey(gallery.GALLERY[name](70_000)[0].rates)
    alone, plan = swept(survey, 1, count)
    assert plan.abreast == abreast
    assert np.array_equal(alone, swept(survey, 3, count)[0])
