# How a long list is summed.

cdef enum:
    # Terms that are summed apart. The roundings of like terms add up: in one sum of doubles, those
    # of a million would reach 1e-11.
    RUN = 1024
