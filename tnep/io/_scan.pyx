"""Fast reading of plainly written numbers. Anything else is left to the Python readers."""

from cpython.mem cimport PyMem_Free, PyMem_Realloc
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, strncmp

import numpy as np


cdef extern from "Python.h":
    # Unlike strtod, this ignores the locale.
    double PyOS_string_to_double(const char* text, char** end, void* overflow_error) except? -1.0


cdef double[23] POWERS_OF_TEN = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
]

# The spellings of a cell, which _numbers.py repeats.
cdef enum:
    WHOLE = 0      # a number with no decimal point
    POINTED = 1    # a number whose point can only be a decimal point
    GROUPED = 2    # 1.234, which is 1234 in much of the world
    EMPTY = 3
    OTHER = 4


cdef inline bint is_digit(char c) noexcept:
    return c'0' <= c <= c'9'


cdef Py_ssize_t number_length(const char* text, double* value) except -1:
    """Read the number that a NUL-terminated text starts with. Its length is 0 if there is none."""
    cdef const char* p = text + (text[0] == c'-' or text[0] == c'+')
    cdef char* end
    cdef uint64_t mantissa = 0
    cdef Py_ssize_t digits = 0, decimals = 0
    while is_digit(p[0]):
        mantissa = 10 * mantissa + (p[0] - c'0')
        digits += 1
        p += 1
    if p[0] == c'.':
        p += 1
        while is_digit(p[0]):
            mantissa = 10 * mantissa + (p[0] - c'0')
            decimals += 1
            p += 1
    if digits + decimals == 0:
        p = text + (text[0] == c'-' or text[0] == c'+')
        if strncmp(p, "Inf", 3) and strncmp(p, "inf", 3):
            return 0
        value[0] = -INFINITY if text[0] == c'-' else INFINITY
        return p + 3 - text
    if digits + decimals > 15 or p[0] == c'e' or p[0] == c'E':
        value[0] = PyOS_string_to_double(text, &end, NULL)
        return end - text
    # Both operands are exact, so the quotient is correctly rounded.
    value[0] = mantissa / POWERS_OF_TEN[decimals]
    if text[0] == c'-':
        value[0] = -value[0]
    return p - text


cdef inline bint ends_element(char c) noexcept:
    return c in b" \t,;\n]%"


def matrix_rows(bytes source, Py_ssize_t start):
    """Read rows of a MATLAB matrix for as long as they hold only numbers and are equally long.

    Returns them, and the position of the first row that was not read, or of the closing bracket.
    """
    cdef const char* text = source
    cdef double* values = NULL
    cdef double* grown
    cdef double[:, ::1] view
    cdef Py_ssize_t at = start, resume = start, room = 0, count = 0, kept = 0, width = 0, length
    cdef bint comma_allowed = False
    cdef char c
    try:
        while True:
            c = text[at]
            if c == c' ' or c == c'\t':
                at += 1
            elif c == c',' and comma_allowed:
                comma_allowed = False
                at += 1
            elif c == c'%' and text[at + 1] != c'{':
                while text[at] != c'\n' and text[at] != 0:
                    at += 1
            elif c == c';' or c == c'\n' or c == c']':
                if count > kept:
                    if width and count - kept != width:
                        break
                    width, kept = count - kept, count
                comma_allowed = False
                if c == c']':
                    resume = at
                    break
                at += 1
                resume = at
            else:
                if count == room:
                    room = 2 * room + 64
                    grown = <double*>PyMem_Realloc(values, room * sizeof(double))
                    if grown == NULL:
                        raise MemoryError
                    values = grown
                length = number_length(text + at, values + count)
                if length == 0 or not ends_element(text[at + length]):
                    break
                comma_allowed = True
                count += 1
                at += length
        if kept == 0:
            return None, resume
        rows = np.empty((kept // width, width))
        view = rows
        memcpy(&view[0, 0], values, kept * sizeof(double))
        return rows, resume
    finally:
        PyMem_Free(values)


cdef uint8_t spelling(const char* text, Py_ssize_t length) noexcept:
    cdef Py_ssize_t first = text[0] == c'-' or text[0] == c'+', point = first
    while is_digit(text[point]):
        point += 1
    if text[point] != c'.':
        return WHOLE
    if 1 <= point - first <= 3 and text[first] != c'0' and length - point == 4:
        if is_digit(text[point + 1]) and is_digit(text[point + 2]):
            return GROUPED
    return POINTED


def cut_cells(bytes data, const int64_t[::1] starts, const int64_t[::1] ends):
    """The ASCII text between each start and end."""
    cdef const char* text = data
    cdef Py_ssize_t row
    return [text[starts[row]:ends[row]].decode("ascii") for row in range(starts.shape[0])]


def cell_numbers(list cells):
    """The value of each plain cell, NaN for the others, and how each cell is spelled."""
    cdef Py_ssize_t row, length
    cdef const char* text
    cdef double value
    values, spellings = np.full(len(cells), NAN), np.full(len(cells), OTHER, dtype=np.uint8)
    cdef double[::1] value_of = values
    cdef uint8_t[::1] spelling_of = spellings
    for row in range(len(cells)):
        cell = cells[row]
        if type(cell) is not str:
            value_of[row], spelling_of[row] = cell, WHOLE
            continue
        text = PyUnicode_AsUTF8AndSize(cell, &length)
        if length == 0:
            spelling_of[row] = EMPTY
        elif number_length(text, &value) == length:
            value_of[row], spelling_of[row] = value, spelling(text, length)
    return values, spellings


def cell_integers(list cells):
    """The cells as integers if each is text written just as Python writes one, otherwise None."""
    cdef Py_ssize_t row, length, first, at
    cdef const char* text
    cdef int64_t value
    values = np.empty(len(cells), dtype=np.int64)
    cdef int64_t[::1] value_of = values
    for row in range(len(cells)):
        if type(cells[row]) is not str:
            return None
        text = PyUnicode_AsUTF8AndSize(cells[row], &length)
        first = text[0] == c'-'
        if not 1 <= length - first <= 18 or (text[first] == c'0' and length > 1):
            return None
        value = 0
        for at in range(first, length):
            if not is_digit(text[at]):
                return None
            value = 10 * value + (text[at] - c'0')
        value_of[row] = -value if first else value
    return values
