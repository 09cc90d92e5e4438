from enum import IntEnum

from mcsolve.arrays import Bytes, Floats, States
from mcsolve.methods.elimination import Factors
from mcsolve.structure.graph import Graph

PANEL: int
SMALLEST_PIVOT: float

class Task(IntEnum):
    ASSEMBLE = ...
    BLOCK = ...
    ROWS = ...
    UPDATE = ...
    STORE = ...

class Fronts:
    wide: bool
    def __init__(
        self,
        factors: Factors,
        out: Graph,
        into: Graph,
        leak: Floats,
        sources: Floats,
        sink: int,
        stop: Bytes,
        done: Bytes,
    ) -> None: ...
    def eliminate(self, fronts: States) -> None: ...
    def perform(
        self, task: Task, f: int, p0: int = 0, p1: int = 0, low: int = 0, high: int = 0
    ) -> None: ...
