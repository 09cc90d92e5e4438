"""Little's law for each discipline: populations against delays that are known independently.

The stations are so large for their load that the infinite queue's formulas hold to 1e-10.
"""

import pytest
from pytest import approx

ERLANG = '{ type = "erlang", phases = 2, mean = 0.5 }'
HYPER = '{ type = "hyperexponential", probabilities = [0.5, 0.5], rates = [1, 2] }'
MEAN, SQUARE = {"a": 0.5, "b": 0.75}, {"a": 0.375, "b": 1.25}
POLLING = [f'"polling"\nvisit = "{visit}"' for visit in ("exhaustive", "gated", "limited")]
QUEUED = ['"fcfs"', '"random"', '"priority"', '"preemptive-priority"', *POLLING]


def close(value):
    return approx(value, rel=1e-10, abs=0)


def model(discipline, rates, capacity, service=f"{{ a = {ERLANG}, b = {HYPER} }}"):
    sources = "".join(
        f'sources.from_{job} = {{ class = "{job}", rate = {rate}, to = "s" }}\n'
        for job, rate in rates.items()
    )
    return f"""classes = {list(rates)}\n{sources}
        [stations.s]
        discipline = {discipline}
        service = {service}
        capacity = {capacity}
        to = "exit"
    """


RATES = {"a": 0.2, "b": 0.1}
LOAD = {job: RATES[job] * MEAN[job] for job in RATES}
RHO = sum(LOAD.values())
RESIDUAL = {job: RATES[job] * SQUARE[job] / 2 for job in RATES}
W0 = sum(RESIDUAL.values())


@pytest.mark.parametrize(
    ("discipline", "delays"),
    [
        ("infinite-server", MEAN),
        ("processor-sharing", {job: MEAN[job] / (1 - RHO) for job in RATES}),
        (
            "priority",
            {
                "a": MEAN["a"] + W0 / (1 - LOAD["a"]),
                "b": MEAN["b"] + W0 / (1 - LOAD["a"]) / (1 - RHO),
            },
        ),
        (
            "preemptive-priority",
            {
                "a": MEAN["a"] + RESIDUAL["a"] / (1 - LOAD["a"]),
                "b": (MEAN["b"] + W0 / (1 - RHO)) / (1 - LOAD["a"]),
            },
        ),
    ],
)
def test_delays_by_class(measure, discipline, delays):
    capacity = {"infinite-server": 9, "processor-sharing": 16}.get(discipline, 24)
    found = measure(model(f'"{discipline}"', RATES, capacity))
    for job, rate in RATES.items():
        assert found[f"s.{job}.population"] == close(rate * delays[job])
        assert found[f"s.{job}.response_time"] == close(delays[job])


def test_in_one_line_all_classes_wait_alike(measure):
    rates = {"a": 0.02, "b": 0.01}
    found = measure(model('"fcfs"', rates, 8))
    for job, rate in rates.items():
        assert found[f"s.{job}.queue_length"] == close(rate * (W0 / 10) / (1 - RHO / 10))


@pytest.mark.parametrize("discipline", ['"random"', *POLLING])
def test_kleinrocks_conservation_law(measure, discipline):
    found = measure(model(discipline, RATES, 22))
    assert sum(MEAN[job] * found[f"s.{job}.queue_length"] for job in RATES) == close(
        RHO * W0 / (1 - RHO)
    )


def test_a_random_server_favours_nobody(measure):
    found = measure(model('"random"', RATES, 24, ERLANG))
    wait = 0.3 * SQUARE["a"] / (2 * (1 - 0.15))
    assert (found["s.a.waiting_time"], found["s.b.waiting_time"]) == close((wait, wait))


@pytest.mark.parametrize("visit", ["exhaustive", "gated", "limited"])
def test_the_pseudo_conservation_law_of_polling_with_switchover(measure, visit):
    found = measure(model(f'"polling"\nvisit = "{visit}"\nswitchover_rate = 8', RATES, 22))
    cycle, cycle_square = 2 / 8, 6 / 64
    squares = sum(load**2 for load in LOAD.values())
    left_behind = {"exhaustive": -1, "gated": 1, "limited": 1}[visit] * squares
    expected = (
        RHO * W0 / (1 - RHO)
        + RHO * cycle_square / (2 * cycle)
        + cycle * (RHO**2 + left_behind) / (2 * (1 - RHO))
    )
    weights = {job: 1 - (visit == "limited") * RATES[job] * cycle / (1 - RHO) for job in RATES}
    waits = [LOAD[job] * weights[job] * found[f"s.{job}.waiting_time"] for job in RATES]
    assert sum(waits) == close(expected)


@pytest.mark.parametrize("visit", ["exhaustive", "gated", "limited"])
def test_polling_without_switchover_is_the_limit_of_a_fast_one(measure, visit):
    rates, discipline = {"a": 0.5, "b": 0.3, "c": 0.9}, f'"polling"\nvisit = "{visit}"'
    instant = measure(model(discipline, rates, 5, ERLANG))
    fast = measure(model(f"{discipline}\nswitchover_rate = 1e13", rates, 5, ERLANG))
    assert instant == close(fast)


@pytest.mark.parametrize("servers", [1, 3])
@pytest.mark.parametrize("discipline", [*QUEUED, '"processor-sharing"'])
def test_littles_law_for_the_servers_under_heavy_load(measure, discipline, servers):
    rates = {"a": 2, "b": 1.5}
    found = measure(model(f"{discipline}\nservers = {servers}", rates, 5))
    for job, rate in rates.items():
        admitted = rate * (1 - found[f"from_{job}.blocking"])
        assert found[f"s.{job}.throughput"] == close(admitted)
        assert servers * found[f"s.{job}.utilization"] == close(admitted * MEAN[job])


@pytest.mark.parametrize("discipline", [*QUEUED, '"processor-sharing"'])
def test_equal_exponential_classes_together_are_an_m_m_c_k_queue(measure, discipline):
    rates = {"a": 1, "b": 2, "c": 1}
    found = measure(model(f"{discipline}\nservers = 2", rates, 5, "{ rate = 2 }"))
    assert found["s.population"] == close(30 / 11)  # weights 1, 2, 2, 2, 2, 2


def test_the_highest_class_does_not_notice_those_it_preempts(measure):
    discipline = '"preemptive-priority"\nservers = 2'
    alone = measure(model(discipline, {"a": 0.2}, 16, ERLANG))
    assert measure(model(discipline, RATES, 16))["s.a.population"] == close(alone["s.population"])


@pytest.mark.parametrize("discipline", [*QUEUED, f"{POLLING[1]}\nswitchover_rate = 2"])
def test_customers_present_at_first_are_all_served_in_a_cycle(measure, discipline):
    found = measure(f"""
        classes = ["a", "b"]
        stations.think = {{ discipline = "infinite-server", rate = 1, to = "s" }}
        [stations.s]
        discipline = {discipline}
        service = {{ a = {ERLANG}, b = {HYPER} }}
        customers = {{ a = 2, b = 3 }}
        to = "think"
    """)
    for job, customers in {"a": 2, "b": 3}.items():
        flow = found[f"think.{job}.population"]
        assert found[f"s.{job}.utilization"] == close(flow * MEAN[job])
        assert flow * (1 + found[f"s.{job}.response_time"]) == close(customers)
