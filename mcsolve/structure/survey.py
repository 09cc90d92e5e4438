"""What selection and the methods need to know about an irreducible chain, each found once."""

from functools import cached_property

from mcsolve.arrays import Floats, Sparse
from mcsolve.structure import _graph
from mcsolve.structure.fronts import Plan, one_front
from mcsolve.structure.graph import Graph, Levels, breadth_first, undirected
from mcsolve.structure.ordering import Limits, plan_elimination
from mcsolve.threads import Workers

_DENSE_STATES = 64  # up to here, ordering costs more than it saves
_DENSE_SHARE = 0.2  # with this share of all possible transitions, the factor fills up anyway
_TREELIKE = 2.5  # transitions a state; a tree has 2


class Survey:
    """Facts about the chain with these off-diagonal rates. Each costs a pass or two over them."""

    def __init__(self, rates: Sparse) -> None:
        self.rates = rates
        self.out = Graph.of(rates)
        self.states = self.out.states
        self.transitions = self.out.transitions
        self._plan: Plan | None = None

    @cached_property
    def into(self) -> Graph:
        """The transitions into each state."""
        return self.out.transposed()

    @cached_property
    def exits(self) -> Floats:
        """Each state's total rate."""
        return self.out.totals()

    @cached_property
    def levels(self) -> Levels:
        """The states by their distance from the first."""
        return breadth_first(self.out, 0)

    @property
    def dense(self) -> bool:
        return self.states <= _DENSE_STATES or self.transitions > _DENSE_SHARE * self.states**2

    def probable_state(self, start: int = 0) -> int:
        """A state that is likely to be probable: where a random walk from `start` ends."""
        budget = min(50 * self.transitions, 50_000 + self.transitions // 8)
        return _graph.walk(*self.out, self.exits, start, budget)

    def plan(self, limits: Limits, workers: Workers, thorough: bool = True) -> Plan | None:
        """A plan of elimination within the limits, if one is found; see `plan_elimination`."""
        if self._plan is None and self.dense:
            self._plan = one_front(self.states)
        if self._plan is None:
            # Trees have wide levels, yet no fill.
            thorough = thorough or self.transitions <= _TREELIKE * self.states
            if thorough or self.levels.width <= 2 * limits.widest:
                pattern = undirected(self.out, self.into)
                self._plan = plan_elimination(pattern, limits, workers, thorough=thorough)
        return self._plan if self._plan is not None and limits.admit(self._plan) else None
