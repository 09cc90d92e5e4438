"""What selection and the methods need to know about an irreducible chain, each found once."""

from functools import cached_property

import numpy as np

from mcsolve.graph import _graph
from mcsolve.graph.classes import Classes, find_classes
from mcsolve.graph.fronts import Plan, one_front
from mcsolve.graph.graph import Graph, Levels, Pattern, breadth_first, undirected
from mcsolve.graph.ncd import Ncd, find_ncd
from mcsolve.graph.ordering import Limits, plan_elimination
from mcsolve.runtime.arrays import Flags, Floats, Sparse, States
from mcsolve.runtime.threads import Workers

_DENSE_STATES = 64  # up to here, ordering costs more than it saves
_DENSE_SHARE = 0.2  # with this share of all possible transitions, the factor fills up anyway
_TREELIKE = 2.5  # neighbours a state; a tree has 2
_SOON_ORDERED = 100_000  # transitions, on which minimum degree fails within a twentieth of a second
_SAMPLED = 100  # transitions, which give a share to within a tenth
_FLAT = 16  # a level squared, over the states; a square grid has 1, a cube more
_SHALLOW = 2  # levels for each doubling of the states; two random transitions a state give 1.8
_PASSES = 6  # over the states, which cost a third of a transposition
_CONCENTRATED = 0.02  # the share of a random walk's steps that makes a state a peak
_WALK_A_LEVEL = 1000  # transitions; some 200 steps, which cross a level under any real drift
_WALK_END = 4096  # steps; a choice, which finds the share of a state to a few percent


class Survey:
    """Facts about the chain with these off-diagonal rates. Each costs a pass or two over them."""

    def __init__(
        self, rates: Sparse | Graph, plan: Plan | None = None, workers: Workers | None = None
    ) -> None:
        """`plan` may come from an earlier survey of a chain with the same transitions."""
        self.out = rates if isinstance(rates, Graph) else Graph.of(rates)
        if not isinstance(rates, Graph):
            self.rates = rates
        self.states = self.out.states
        self.transitions = self.out.transitions
        self.known_plan = plan
        self._workers = workers
        self._renumbered: tuple[States, Graph] | None = None

    @cached_property
    def rates(self) -> Sparse:
        return self.out.matrix()

    @cached_property
    def into(self) -> Graph:
        """The transitions into each state."""
        self._renumbered = None  # whoever needs these has no use for those
        return self.out.transposed(workers=self._workers)

    @property
    def sources(self) -> Pattern:
        """The states that lead to each, which may need no transposition."""
        return Pattern(*(self.out if self.symmetric else self.into)[:2])

    @cached_property
    def exits(self) -> Floats:
        """Each state's total rate."""
        return self.out.totals()

    @cached_property
    def levels(self) -> Levels:
        """The states by their distance from the first."""
        return breadth_first(self.out, 0)

    @cached_property
    def symmetric(self) -> bool:
        """Whether every transition has one back, at whatever rate."""
        return _graph.symmetric(self.out.starts, self.out.others)

    @cached_property
    def peak(self) -> int | None:
        """A state that seems to have a good share of the probability, if there is one."""
        state, share = self.probable_state(most=_WALK_A_LEVEL * len(self.levels.bounds))
        return state if share >= _CONCENTRATED else None

    @property
    def shallow(self) -> bool:
        """Whether the chain may mix at once: its levels are as few as a random graph's."""
        return len(self.levels.bounds) <= _SHALLOW * self.states.bit_length() and self.peak is None

    @cached_property
    def levels_from_peak(self) -> Levels:
        """The states by their distance from the peak, or from the first if there is none."""
        return breadth_first(self.out, self.peak) if self.peak else self.levels

    def classes(self) -> Classes:
        """The closed classes. This alone may be asked of a chain that is not irreducible.

        Two searches show irreducibility in a fraction of the time that finding components takes,
        the second over the lists that the likely method needs anyway.
        """
        if not self.dense and self._strongly_connected():
            return Classes(np.zeros(self.states, np.int32), 1)
        return find_classes(self.rates)

    def _strongly_connected(self) -> bool:
        if len(self.levels.order) < self.states or not self.exits.all():
            return False
        if self.symmetric:
            return True
        if self.shallow and _graph.all_return(*self.out[:2], _PASSES * self.states):
            return True
        if _is_flat(self.levels):
            into = self.into
        elif len(order := self.levels_from_peak.order) == self.states:
            into = self.renumbered_into(order)
            self._renumbered = order, into
        else:
            return False
        return len(breadth_first(into, 0).order) == self.states

    def renumbered_into(self, order: States) -> Graph:
        """The transitions into each state, with `order[k]` numbered k. The caller owns them."""
        ready, self._renumbered = self._renumbered, None
        if ready is not None and order is ready[0]:
            return ready[1]
        del ready
        return self.out.transposed(order, self._workers)

    @cached_property
    def ncd(self) -> Ncd | None:
        return find_ncd(self.rates)

    @property
    def dense(self) -> bool:
        return self.states <= _DENSE_STATES or self.transitions > _DENSE_SHARE * self.states**2

    def probable_state(self, start: int = 0, most: float = np.inf) -> tuple[int, float]:
        """The state that a random walk from `start` visits most at its end, and its share there.

        Before that end it looks at no more transitions than `most`. The start itself is taken if
        it has half as many visits, since models tend to be numbered from there.
        """
        budget = min(20 * self.transitions, 50_000 + self.transitions // 16)  # cheap beside a solve
        last = np.full(min(_WALK_END, self.states), start, np.int32)
        _graph.walk(*self.out, self.exits, start, int(min(budget, most)), last)
        states, visits = np.unique(last, return_counts=True)
        best = np.argmax(visits * (1 + (states == start)))
        return int(states[best]), float(visits[best]) / len(last)

    def plan(self, limits: Limits, workers: Workers, thorough: bool = True) -> Plan | None:
        """A plan of elimination within the limits, if one is found; see `plan_elimination`."""
        if self.known_plan is None and self.dense:
            self.known_plan = one_front(self.states)
        if self.known_plan is None:
            thorough = thorough or self._treelike()
            if thorough or self._may_be_cut(limits.widest):
                out = self.out
                pattern = Pattern(*out[:2]) if self.symmetric else undirected(out, self.into)
                self.known_plan = plan_elimination(pattern, limits, workers, thorough=thorough)
        plan = self.known_plan
        return plan if plan is not None and limits.admit(plan) else None

    def sample(self) -> tuple[States, States, Flags]:
        """A few transitions, evenly spaced: their origins and targets, and which have one back."""
        starts, others, _ = self.out
        count = min(self.transitions, _SAMPLED)
        places = np.linspace(0, self.transitions - 1, count, dtype=np.int64)
        origins, targets = np.searchsorted(starts, places, side="right") - 1, others[places]
        lists = (others[starts[j] : starts[j + 1]] for j in targets)
        backs = np.array([i in back for i, back in zip(origins, lists, strict=True)], bool)
        return origins.astype(np.int32), targets, backs

    def _treelike(self) -> bool:
        """Trees have wide levels, yet no fill. Hubs add little to it, but one-way moves do."""
        if self.transitions > _TREELIKE * self.states:
            return False
        if self.transitions <= _SOON_ORDERED:
            return True
        origins, targets, backs = self.sample()
        ends, counts = np.unique([origins, targets], return_counts=True)
        at_hubs = np.isin([origins, targets], ends[counts > 2]).any(axis=0)
        neighbours = np.mean((2 - backs) * ~at_hubs) * self.transitions
        return bool(neighbours <= _TREELIKE * self.states)

    def _may_be_cut(self, widest: float) -> bool:
        """On a flat graph, a level round the first state may be twice the best cut."""
        levels = self.levels
        if 2 * len(levels.order) < self.states:  # among transient states, it may be near the end
            levels = max(levels, breadth_first(self.into, 0), key=lambda found: len(found.order))
        return levels.width <= (1 + _is_flat(levels)) * widest


def _is_flat(levels: Levels) -> bool:
    return levels.width**2 <= _FLAT * len(levels.order)
