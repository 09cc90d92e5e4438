"""A rank's share of the transitions, as PETSc holds it and as the kernels take it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from mcsolve.arrays import Flags, Sparse
from mcsolve.distributed import ranks
from mcsolve.distributed.layout import Halo, Layout
from mcsolve.structure.graph import Graph


@dataclass(frozen=True, eq=False)
class Rows:
    """The lists of a rank's own states. They name the other states by their places in `halo`."""

    graph: Graph
    halo: Halo
    transitions: int
    """On all ranks together."""

    @classmethod
    def of(cls, layout: Layout, indptr: Any, indices: Any, data: Any) -> "Rows":
        """From this rank's rows as CSR, with a column for every state."""
        halo, places = Halo.around(layout, indices)
        return cls(Graph(indptr.astype(np.int64), places, data), halo, ranks.count(len(places)))

    @property
    def layout(self) -> Layout:
        return self.halo.layout

    def matrix(self) -> Sparse:
        """This rank's rows, with a column for every state. Not collective."""
        starts, places, rates = self.graph
        parts = rates, self.halo.numbers()[places], starts.astype(np.int32)
        return sparse.csr_array(parts, shape=self.layout.sizes)

    def transposed(self) -> "Rows":
        stored = petsc_matrix(self.layout, self.matrix())
        flipped = stored.transpose(PETSc.Mat())
        stored.destroy()
        parts = flipped.getValuesCSR()
        flipped.destroy()
        return Rows.of(self.layout, *parts)

    def among(self, kept: Flags) -> "Rows":
        """The transitions between the `kept` states, which are numbered anew."""
        layout = Layout.of(int(kept.sum()))
        stored = petsc_matrix(self.layout, self.matrix())
        part = stored.createSubMatrix(*[PETSc.IS().createGeneral(self.layout.numbers()[kept])] * 2)
        stored.destroy()
        return Rows.of(layout, *part.getValuesCSR())


def petsc_matrix(layout: Layout, rows: Sparse) -> Any:
    """PETSc's distributed matrix, from each rank's rows."""
    indptr, indices = (np.asarray(part, PETSc.IntType) for part in (rows.indptr, rows.indices))
    return PETSc.Mat().createAIJ((layout.sizes,) * 2, csr=(indptr, indices, rows.data))
