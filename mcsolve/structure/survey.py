"""What selection and the methods need to know about an irreducible chain, each found once."""

from functools import cached_property

import numpy as np

from mcsolve.arrays import Floats, Sparse
from mcsolve.structure import _graph
from mcsolve.structure.fronts import Plan, one_front
from mcsolve.structure.graph import Graph, Levels, breadth_first, undirected
from mcsolve.structure.ncd import Ncd, find_ncd
from mcsolve.structure.ordering import Limits, plan_elimination
from mcsolve.threads import Workers

_DENSE_STATES = 64  # up to here, ordering costs more than it saves
_DENSE_SHARE = 0.2  # with this share of all possible transitions, the factor fills up anyway
_TREELIKE = 2.5  # transitions a state; a tree has 2
_WALK_END = 1024  # steps


class Survey:
    """Facts about the chain with these off-diagonal rates. Each costs a pass or two over them."""

    def __init__(
        self,
        rates: Sparse | Graph,
        plan: Plan | None = None,
        levels: Levels | None = None,
        workers: Workers | None = None,
    ) -> None:
        """`plan` and `levels` may be known already, for a chain with the same transitions."""
        self.out = rates if isinstance(rates, Graph) else Graph.of(rates)
        self.states = self.out.states
        self.transitions = self.out.transitions
        self.known_plan = plan
        self._known_levels, self._workers = levels, workers

    @cached_property
    def rates(self) -> Sparse:
        return self.out.matrix()

    @cached_property
    def into(self) -> Graph:
        """The transitions into each state."""
        return self.out.transposed(workers=self._workers)

    @cached_property
    def exits(self) -> Floats:
        """Each state's total rate."""
        return self.out.totals()

    @cached_property
    def levels(self) -> Levels:
        """The states by their distance from the first."""
        return self._known_levels or breadth_first(self.out, 0)

    @cached_property
    def ncd(self) -> Ncd | None:
        return find_ncd(self.rates)

    @property
    def dense(self) -> bool:
        return self.states <= _DENSE_STATES or self.transitions > _DENSE_SHARE * self.states**2

    def probable_state(self, start: int = 0) -> tuple[int, float]:
        """The state that a random walk from `start` visits most at its end, and its share there."""
        budget = min(20 * self.transitions, 50_000 + self.transitions // 16)
        last = np.full(min(_WALK_END, self.states), start, np.int32)
        _graph.walk(*self.out, self.exits, start, budget, last)
        states, visits = np.unique(last, return_counts=True)
        return int(states[visits.argmax()]), float(visits.max()) / len(last)

    def plan(self, limits: Limits, workers: Workers, thorough: bool = True) -> Plan | None:
        """A plan of elimination within the limits, if one is found; see `plan_elimination`."""
        if self.known_plan is None and self.dense:
            self.known_plan = one_front(self.states)
        if self.known_plan is None:
            # Trees have wide levels, yet no fill.
            thorough = thorough or self.transitions <= _TREELIKE * self.states
            if thorough or self.levels.width <= 2 * limits.widest:
                pattern = undirected(self.out, self.into)
                self.known_plan = plan_elimination(pattern, limits, workers, thorough=thorough)
        return (
            self.known_plan
            if self.known_plan is not None and limits.admit(self.known_plan)
            else None
        )
