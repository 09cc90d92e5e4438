"""Runs compiled expressions on batches of states, and expands a frontier with them.

Instruction k is a row (operation, a, b, c) of `code`. It reads rows a, b and c of `registers` and
writes row k, which has a column for each state of the batch. NaN passes through every operation,
except from an operand that `and`, `or` or `if` does not need.
"""

from libc.math cimport INFINITY, NAN, ceil, exp, fabs, floor, log, pow, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t

OPERATIONS = (
    "number", "variable", "+", "-", "*", "/", "//", "%", "^", "<", "<=", "==", "!=",
    "and", "or", "not", "if", "min", "max", "abs", "floor", "ceil", "sqrt", "exp", "log",
)

cdef enum:
    NUMBER, VARIABLE, ADD, SUBTRACT, MULTIPLY, DIVIDE, QUOTIENT, REMAINDER, POWER, LESS, AT_MOST
    EQUAL, UNEQUAL, AND, OR, NOT, CHOOSE, MIN, MAX, ABS, FLOOR, CEIL, SQRT, EXP, LOG


cdef inline double unless_nan(double value, double a, double b) noexcept nogil:
    return NAN if (a != a) | (b != b) else value


cdef void operate(
    int operation, Py_ssize_t n, double* y, const double* a, const double* b, const double* c
) noexcept nogil:
    cdef Py_ssize_t i
    if operation == ADD:
        for i in range(n): y[i] = a[i] + b[i]
    elif operation == SUBTRACT:
        for i in range(n): y[i] = a[i] - b[i]
    elif operation == MULTIPLY:
        for i in range(n): y[i] = a[i] * b[i]
    elif operation == DIVIDE:
        for i in range(n): y[i] = a[i] / b[i]
    elif operation == QUOTIENT:
        for i in range(n): y[i] = floor(a[i] / b[i])
    elif operation == REMAINDER:
        for i in range(n): y[i] = a[i] - b[i] * floor(a[i] / b[i])
    elif operation == POWER:
        for i in range(n): y[i] = unless_nan(pow(a[i], b[i]), a[i], b[i])
    elif operation == LESS:
        for i in range(n): y[i] = unless_nan(a[i] < b[i], a[i], b[i])
    elif operation == AT_MOST:
        for i in range(n): y[i] = unless_nan(a[i] <= b[i], a[i], b[i])
    elif operation == EQUAL:
        for i in range(n): y[i] = unless_nan(a[i] == b[i], a[i], b[i])
    elif operation == UNEQUAL:
        for i in range(n): y[i] = unless_nan(a[i] != b[i], a[i], b[i])
    elif operation == AND:
        for i in range(n): y[i] = 0 if a[i] == 0 else unless_nan(b[i] != 0, a[i], b[i])
    elif operation == OR:
        for i in range(n): y[i] = 1 if fabs(a[i]) > 0 else unless_nan(b[i] != 0, a[i], b[i])
    elif operation == NOT:
        for i in range(n): y[i] = unless_nan(a[i] == 0, a[i], 0)
    elif operation == CHOOSE:
        for i in range(n): y[i] = unless_nan(b[i] if a[i] != 0 else c[i], a[i], 0)
    elif operation == MIN:
        for i in range(n): y[i] = unless_nan(a[i] if a[i] < b[i] else b[i], a[i], b[i])
    elif operation == MAX:
        for i in range(n): y[i] = unless_nan(a[i] if a[i] > b[i] else b[i], a[i], b[i])
    elif operation == ABS:
        for i in range(n): y[i] = fabs(a[i])
    elif operation == FLOOR:
        for i in range(n): y[i] = floor(a[i])
    elif operation == CEIL:
        for i in range(n): y[i] = ceil(a[i])
    elif operation == SQRT:
        for i in range(n): y[i] = sqrt(a[i])
    elif operation == EXP:
        for i in range(n): y[i] = exp(a[i])
    elif operation == LOG:
        for i in range(n): y[i] = log(a[i])


cdef void run(
    const int32_t[:, ::1] code,
    double[:, ::1] registers,
    const int32_t[:, ::1] states,
    Py_ssize_t first,
    Py_ssize_t n,
) noexcept nogil:
    cdef Py_ssize_t k, i
    for k in range(code.shape[0]):
        if code[k, 0] == VARIABLE:
            for i in range(n):
                registers[k, i] = states[first + i, code[k, 1]]
        elif code[k, 0] != NUMBER:
            operate(
                code[k, 0], n, &registers[k, 0],
                &registers[code[k, 1], 0], &registers[code[k, 2], 0], &registers[code[k, 3], 0],
            )


def evaluate(
    const int32_t[:, ::1] code,
    double[:, ::1] registers,
    const int32_t[::1] outputs,
    const int32_t[:, ::1] states,
    double[:, :] values,
):
    """Set values[k, i] to what register outputs[k] holds for state i."""
    cdef Py_ssize_t first = 0, n, k, i
    with nogil:
        while first < states.shape[0]:
            n = min(registers.shape[1], states.shape[0] - first)
            run(code, registers, states, first, n)
            for k in range(outputs.shape[0]):
                for i in range(n):
                    values[k, first + i] = registers[outputs[k], i]
            first += n


cdef inline Py_ssize_t slot_of(
    const int32_t* state,
    const int32_t* states,
    Py_ssize_t width,
    const int32_t* table,
    uint64_t size,
) noexcept nogil:
    """The slot that holds the number of `state`, or the free one where it belongs."""
    cdef uint64_t slot = 0
    cdef Py_ssize_t v
    cdef const int32_t* other
    for v in range(width):
        slot = (slot + <uint64_t>state[v]) * 0x9E3779B97F4A7C15ULL
        slot ^= slot >> 32
    while True:
        slot &= size - 1
        if table[slot] < 0:
            return slot
        other = states + table[slot] * width
        for v in range(width):
            if other[v] != state[v]:
                break
        else:
            return slot
        slot += 1


def index(const int32_t[:, ::1] states, int32_t[::1] table):
    """Enter distinct states in a hash table of -1s, whose size is a larger power of 2."""
    cdef Py_ssize_t i, width = states.shape[1]
    with nogil:
        for i in range(states.shape[0]):
            table[slot_of(&states[i, 0], &states[0, 0], width, &table[0], table.shape[0])] = i


def find(
    const int32_t[:, ::1] states,
    const int32_t[::1] table,
    const int32_t[:, ::1] wanted,
    int32_t[::1] numbers,
):
    """Set numbers[i] to the row of the indexed `states` that equals wanted[i], or to -1."""
    cdef Py_ssize_t i, width = states.shape[1]
    with nogil:
        for i in range(wanted.shape[0]):
            numbers[i] = table[
                slot_of(&wanted[i, 0], &states[0, 0], width, &table[0], table.shape[0])
            ]


def expand(
    const int32_t[:, ::1] code,
    double[:, ::1] registers,
    const int32_t[:, ::1] rules,
    const int32_t[:, ::1] assignments,
    int32_t[:, ::1] states,
    int32_t[::1] table,
    int64_t[::1] starts,
    int32_t[::1] targets,
    double[::1] rates,
    Py_ssize_t done,
    Py_ssize_t found,
    Py_ssize_t stop,
):
    """Apply every rule to the frontier states[done:found], which new states join at its end.

    A rule is (guard register, rate register, first assignment, end of assignments), an assignment
    (variable, register, lowest value, highest value). Transitions are appended as CSR rows. Ends
    at state `stop`, or when the frontier is empty, or an array may be too short for the next state.

    Returns:
        The new `done` and `found`, and the rule that is at fault in state `done`, or -1.
    """
    cdef Py_ssize_t width = states.shape[1], count = rules.shape[0]
    cdef Py_ssize_t first = done, end = done, edge = starts[done], fault = -1, i, r, k, slot
    cdef double guard, rate, value
    cdef int32_t* successor
    with nogil:
        while done < min(found, stop) and fault < 0:
            if found + count >= states.shape[0] or edge + count > targets.shape[0]:
                break
            if done == end:
                first, end = done, min(found, done + registers.shape[1])
                run(code, registers, states, first, end - first)
            i = done - first
            for r in range(count):
                guard = registers[rules[r, 0], i]
                if guard == 0:
                    continue
                rate = registers[rules[r, 1], i]
                if guard != guard or not 0 <= rate < INFINITY:
                    fault = r
                    break
                if rate == 0:
                    continue
                successor = &states[found, 0]
                for k in range(width):
                    successor[k] = states[done, k]
                for k in range(rules[r, 2], rules[r, 3]):
                    value = registers[assignments[k, 1], i]
                    if not assignments[k, 2] <= value <= assignments[k, 3] or <int>value != value:
                        fault = r
                        break
                    successor[assignments[k, 0]] = <int32_t>value
                if fault >= 0:
                    break
                slot = slot_of(successor, &states[0, 0], width, &table[0], table.shape[0])
                if table[slot] < 0:
                    table[slot] = found
                    found += 1
                if table[slot] != done:
                    targets[edge] = table[slot]
                    rates[edge] = rate
                    edge += 1
            if fault < 0:
                done += 1
                starts[done] = edge
    return done, found, fault
