"""Lines of text to cells, each a number or a word."""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy, memset

from mcsolve.formats._number cimport Text, read_number
from mcsolve.formats._roles cimport BLANK, COMMENT, LINE_COMMENT, NEWLINE, QUOTE, SEPARATOR


cdef struct Words:
    Text text
    int64_t* spans
    int32_t* slots
    Py_ssize_t count
    uint64_t mask


def count_cells(bytes data, Py_ssize_t start, Py_ssize_t stop, bytes table, bint separated):
    cdef Text text = data, roles = table
    cdef Py_ssize_t k, cells = 0, lines = 1
    cdef unsigned char role, before = BLANK
    with nogil:
        for k in range(start, stop):
            role = roles[text[k]]
            lines += role == NEWLINE
            cells += role == SEPARATOR if separated else (role < BLANK) & (before >= BLANK)
            before = role
    return cells + separated * lines, lines


def split_cells(
    bytes data,
    Py_ssize_t start,
    Py_ssize_t stop,
    bytes table,
    bint separated,
    unsigned char point,
    uint64_t text_columns,
    double[::1] values,
    int64_t[::1] starts,
    int64_t[::1] offsets,
    int64_t[:, ::1] spans,
    int32_t[::1] slots,
):
    cdef Text text = data, roles = table
    cdef Text p = text + start, end = text + stop, line, first, last
    cdef Py_ssize_t rows = 0, count = 0, column
    cdef bint filled
    cdef Words words = Words(text, &spans[0, 0], &slots[0], 0, 0)
    with nogil:
        rehash(&words, 15)
        starts[0] = 0
        while p < end:
            line, column, filled = p, 0, False
            p = skip_blanks(p, end, roles)
            if p < end and is_comment(p, end, roles, separated):
                p = line_end(p, end)
            while p < end and roles[p[0]] != NEWLINE or separated and column:
                p = cut_cell(p, end, roles, separated, &first, &last)
                filled |= first < last
                if (
                    text_columns >> min(column, 63) & 1
                    or read_number(first, point, &values[count + column]) != last
                ):
                    store_word(&words, first, last, &values[count + column])
                column += 1
                if separated:
                    if p == end or roles[p[0]] == NEWLINE:
                        break
                    p += 1
                p = skip_blanks(p, end, roles)
                if not separated and p < end and roles[p[0]] == COMMENT:
                    p = line_end(p, end)
            p += 1
            if filled:
                count += column
                offsets[rows] = line - text
                rows += 1
                starts[rows] = count
    return rows, words.count


cdef inline Text skip_blanks(Text p, Text end, Text roles) noexcept nogil:
    while p < end and roles[p[0]] == BLANK:
        p += 1
    return p


cdef inline Text line_end(Text p, Text end) noexcept nogil:
    p = <Text>memchr(p, c'\n', end - p)
    return end if p == NULL else p


cdef inline bint is_comment(Text p, Text end, Text roles, bint separated) noexcept nogil:
    """Among separated cells, `#1,#2,0.5` is data: a comment has a blank after its mark."""
    if roles[p[0]] != COMMENT and roles[p[0]] != LINE_COMMENT:
        return False
    if not separated or p[1] == c' ' or p[1] == p[0]:
        return True
    while p < end and roles[p[0]] < SEPARATOR:
        p += 1
    return p == end or roles[p[0]] == NEWLINE


cdef inline Text cut_cell(
    Text p, Text end, Text roles, bint separated, Text* first, Text* last
) noexcept nogil:
    """Find the cell at `p`, without its quotes and outer blanks, and return what follows it."""
    cdef unsigned char boundary = SEPARATOR if separated else BLANK
    cdef Text closing = NULL
    first[0] = p
    if p < end and roles[p[0]] == QUOTE:
        closing = closing_quote(p, end, separated)
        if closing != NULL:
            p = closing
    while p < end and roles[p[0]] < boundary:
        p += 1
    last[0] = p
    while last[0] > first[0] and roles[(last[0] - 1)[0]] == BLANK:
        last[0] -= 1
    if closing == last[0] - 1:
        first[0] += 1
        last[0] = closing
    return p


cdef inline Text closing_quote(Text p, Text end, bint across_lines) noexcept nogil:
    cdef unsigned char quote = p[0]
    p += 1
    while p < end and (across_lines or p[0] != c'\n'):
        if p[0] == quote:
            if p + 1 == end or p[1] != quote:
                return p
            p += 1
        p += 1
    return NULL


cdef inline void store_word(Words* words, Text first, Text last, double* cell) noexcept nogil:
    """Write a NaN whose low bits are the word's number, which equal words share."""
    cdef int32_t* slot = find_slot(words, first, last - first)
    if slot[0] < 0:
        slot[0] = <int32_t>words.count
        words.spans[2 * words.count] = first - words.text
        words.spans[2 * words.count + 1] = last - words.text
        words.count += 1
    cdef uint64_t bits = 0x7FF8000000000000ULL | <uint64_t>slot[0]
    memcpy(cell, &bits, 8)
    if <uint64_t>words.count > words.mask // 2:
        rehash(words, 2 * words.mask + 1)


cdef inline int32_t* find_slot(Words* words, Text word, Py_ssize_t size) noexcept nogil:
    cdef uint64_t code = size
    cdef Py_ssize_t k
    cdef int64_t* span
    for k in range(size - 1):
        code = (code ^ word[k]) * 0x9E3779B97F4A7C15ULL
    # The last byte is only added, so that names that count up share a cache line.
    code = (code >> 32) + (word[size - 1] if size else 0)
    while words.slots[code & words.mask] >= 0:
        span = words.spans + 2 * <Py_ssize_t>words.slots[code & words.mask]
        if span[1] - span[0] == size and memcmp(words.text + span[0], word, size) == 0:
            break
        code += 1021
    return words.slots + (code & words.mask)


cdef void rehash(Words* words, uint64_t mask) noexcept nogil:
    cdef Py_ssize_t k
    cdef int64_t* span
    words.mask = mask
    memset(words.slots, 0xFF, (mask + 1) * sizeof(int32_t))
    for k in range(words.count):
        span = words.spans + 2 * k
        find_slot(words, words.text + span[0], span[1] - span[0])[0] = <int32_t>k
