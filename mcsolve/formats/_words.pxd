# Numbers the distinct words of a text, as they are met, in a hash table.

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from mcsolve.formats._number cimport Text
from mcsolve.formats._roles cimport BLANK


cdef struct Words:
    Text text
    int64_t* spans  # where each word starts and ends
    int32_t* slots  # room for four times the words, and 32 more; only what is needed is touched
    Py_ssize_t count
    uint64_t mask


cdef inline Words no_words(Text text, int64_t* spans, int32_t* slots) noexcept nogil:
    cdef Words words
    words.text, words.spans, words.slots, words.count = text, spans, slots, 0
    rehash(&words, 15)
    return words


cdef inline void trim(Text* first, Text* last, Text roles) noexcept nogil:
    while first[0] < last[0] and roles[first[0][0]] == BLANK:
        first[0] += 1
    while first[0] < last[0] and roles[(last[0] - 1)[0]] == BLANK:
        last[0] -= 1


cdef inline int32_t word_number(Words* words, Text first, Text last) noexcept nogil:
    cdef int32_t* slot = find_slot(words, first, last - first)
    cdef int32_t number = slot[0]
    if number < 0:
        number = slot[0] = <int32_t>words.count
        words.spans[2 * words.count] = first - words.text
        words.spans[2 * words.count + 1] = last - words.text
        words.count += 1
        if <uint64_t>words.count > words.mask // 2:
            rehash(words, 2 * words.mask + 1)
    return number


cdef inline int32_t* find_slot(Words* words, Text word, Py_ssize_t size) noexcept nogil:
    cdef uint64_t code = size
    cdef Py_ssize_t k
    cdef int64_t* span
    cdef Text other
    for k in range(size - 1):
        code = code * 131 + word[k]
    # The last byte is added after mixing, so that names that count up share a cache line.
    code = (code * 0x9E3779B97F4A7C15ULL >> 32) + (word[size - 1] if size else 0)
    while words.slots[code & words.mask] >= 0:
        span = words.spans + 2 * <Py_ssize_t>words.slots[code & words.mask]
        if span[1] - span[0] == size:
            other, k = words.text + span[0], 0
            while k < size and other[k] == word[k]:
                k += 1
            if k == size:
                break
        code += 1021
    return words.slots + (code & words.mask)


cdef inline void rehash(Words* words, uint64_t mask) noexcept nogil:
    cdef Py_ssize_t k
    cdef int64_t* span
    words.mask = mask
    memset(words.slots, 0xFF, (mask + 1) * sizeof(int32_t))
    for k in range(words.count):
        span = words.spans + 2 * k
        find_slot(words, words.text + span[0], span[1] - span[0])[0] = <int32_t>k
