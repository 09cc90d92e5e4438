"""One chain across the ranks of an MPI job, on PETSc. Each rank holds a range of the states.

Functions here are collective unless they say otherwise: every rank calls them, in the same order,
and whatever they decide is decided alike everywhere. `launch.start` comes before any other import.
"""
