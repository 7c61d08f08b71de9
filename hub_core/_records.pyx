# cython: boundscheck=False, wraparound=False, cdivision=True
"""The record loop of EN 13757-3.

This module knows how long a record is and how its data is coded, but not what it means. `scan`
gathers the record heads of a message; the caller turns those into a `Reader` once, and every later
message with the same heads is read without touching Python code.

`measure_head` and `measure_data` are the only places that find lengths, and both check them against
the end of the buffer. Everything else reads inside what they measured.
"""

from cpython.datetime cimport date, date_new, datetime, datetime_new, import_datetime, timedelta
from cpython.object cimport PyTypeObject
from libc.math cimport isfinite
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

import_datetime()

cdef extern from "Python.h":
    object PyType_GenericAlloc(PyTypeObject* kind, Py_ssize_t items)

cpdef enum Kind:
    SKIP       # carries no data
    AMOUNT     # signed; all ones and the lowest integer mean "no value"
    LEVEL      # signed and often near zero, so all ones is -1
    COUNT      # unsigned; all ones means "no value"
    BITS       # unsigned; every pattern is a value
    TIME
    LABEL      # a serial number or the like, kept as text
    BLOCK      # handed back as bytes

cdef enum:
    FILLER = 0x2F
    VARIABLE = 0x0D
    MAX_EXTENSIONS = 10
    LONGEST = 2048

MAX_SIZE = LONGEST

cdef int SIZES[16]
SIZES[:] = [0, 1, 2, 3, 4, 4, 6, 8, 0, 1, 2, 3, 4, 0, 6, 0]
cdef int MONTH_DAYS[13]
MONTH_DAYS[:] = [0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
cdef object DAY = timedelta(days=1)
cdef object MINUTE = timedelta(minutes=1)


cdef struct Record:
    Py_ssize_t start, vif, data, end


cdef Py_ssize_t skip_extensions(
    const unsigned char* p, Py_ssize_t at, Py_ssize_t size, unsigned char last
) noexcept:
    cdef int count = 0
    while last & 0x80:
        count += 1
        if at >= size or count > MAX_EXTENSIONS:
            return -1
        last = p[at]
        at += 1
    return at


cdef bint measure_head(const unsigned char* p, Py_ssize_t at, Py_ssize_t size, Record* r) noexcept:
    while at < size and p[at] == FILLER:
        at += 1
    r.start = at
    if at >= size or p[at] & 15 == 15:
        return False
    r.vif = skip_extensions(p, at + 1, size, p[at])
    if r.vif < 0 or r.vif >= size:
        return False
    at = r.vif + 1
    if p[r.vif] & 0x7F == 0x7C:
        # Meters send the text of a plain-text unit before the VIFEs.
        if at >= size:
            return False
        at += 1 + p[at]
    r.data = skip_extensions(p, at, size, p[r.vif])
    return 0 <= r.data <= size


cdef Py_ssize_t measure_data(
    const unsigned char* p, Py_ssize_t at, Py_ssize_t size, int coding
) noexcept:
    """Where the data ends, or -1."""
    cdef int length = SIZES[coding]
    if coding == VARIABLE:
        if at >= size or p[at] > 0xF6:
            return -1
        if p[at] < 0xC0:
            length = 1 + p[at]
        elif p[at] < 0xF0:
            length = 1 + (p[at] & 15)
        elif p[at] < 0xF5:
            length = 1 + 4 * (p[at] - 0xEC)
        else:
            length = 1 + (48 if p[at] == 0xF5 else 64)
    return at + length if at + length <= size else -1


cdef bint measure(const unsigned char* p, Py_ssize_t at, Py_ssize_t size, Record* r) noexcept:
    if not measure_head(p, at, size, r):
        return False
    r.end = measure_data(p, r.data, size, p[r.start] & 15)
    return r.end >= 0


def scan(bytes data not None):
    """The heads of the whole records, joined, and the offset at which the records stop."""
    cdef const unsigned char* p = data
    cdef Py_ssize_t size = len(data), used = 0
    cdef char heads[LONGEST]
    cdef Record r
    if size > LONGEST:
        raise ValueError(f"records take at most {LONGEST} bytes")
    r.end = 0
    while measure(p, r.end, size, &r):
        memcpy(heads + used, p + r.start, r.data - r.start)
        used += r.data - r.start
    return heads[:used], r.start


def spans(bytes data not None):
    """For each whole record, where its DIF, its VIF and its data start, and where it ends."""
    cdef Record r
    found = []
    r.end = 0
    while measure(data, r.end, len(data), &r):
        found.append((r.start, r.vif, r.data, r.end))
    return found


def split_heads(bytes heads not None):
    """Joined heads as pairs of DIF and VIF bytes. Raises ValueError if they are not whole."""
    cdef Record r
    found = []
    r.data = 0
    while measure_head(heads, r.data, len(heads), &r):
        found.append((heads[r.start:r.vif], heads[r.vif:r.data]))
    if r.start < len(heads):
        raise ValueError("the last record head is not whole")
    return found


def expand(bytes heads not None, bytes values not None):
    """A compact frame's records and the count of value bytes used, or None if they do not fit."""
    cdef const unsigned char* p = heads
    cdef Py_ssize_t at = 0, end
    cdef Record r
    parts = []
    r.data = 0
    while measure_head(p, r.data, len(heads), &r):
        end = measure_data(values, at, len(values), p[r.start] & 15)
        if end < 0:
            return None
        parts.append(heads[r.start:r.data])
        parts.append(values[at:end])
        at = end
    return (b"".join(parts), at) if r.start == len(heads) else None


cdef object read_bcd(const unsigned char* p, Py_ssize_t size):
    cdef int64_t number = 0
    cdef int high, low
    cdef bint negative = False
    cdef Py_ssize_t index
    if not 0 < size <= 9:
        return None
    for index in range(size - 1, -1, -1):
        high, low = p[index] >> 4, p[index] & 15
        if high == 15 and index == size - 1:
            negative, high = True, 0
        if high > 9 or low > 9:
            return None
        number = number * 100 + high * 10 + low
    return -number if negative else number


cdef object read_integer(const unsigned char* p, Py_ssize_t size, Kind kind):
    if not 0 < size <= 8:
        return None
    cdef uint64_t bits = 0, top = <uint64_t>1 << (8 * size - 1)
    cdef uint64_t ones = top | (top - 1)
    cdef Py_ssize_t index
    for index in range(size):
        bits |= <uint64_t>p[index] << (8 * index)
    if kind == BITS:
        return bits
    if bits == ones and kind != LEVEL:
        return None
    if kind == COUNT or bits < top:
        return bits
    if bits == top:
        return None
    return <int64_t>(bits | ~ones)


cdef object read_number(const unsigned char* p, Py_ssize_t size, int coding, Kind kind):
    cdef uint32_t bits
    cdef float real
    if coding == 5:
        bits = p[0] | p[1] << 8 | p[2] << 16 | <uint32_t>p[3] << 24
        memcpy(&real, &bits, 4)
        return real if isfinite(real) else None
    if coding < 8:
        return read_integer(p, size, kind)
    if coding != VARIABLE:
        return read_bcd(p, size)
    if p[0] >= 0xE0:
        return read_integer(p + 1, size - 1, kind)
    if p[0] < 0xC0:
        return None
    digits = read_bcd(p + 1, size - 1)
    return -digits if digits is not None and p[0] >= 0xD0 else digits


def number(bytes data not None, int coding, Kind kind):
    """One value in a fixed-size DIF coding, or None."""
    if not 0 <= coding < 16 or not 0 < SIZES[coding] == len(data):
        return None
    return read_number(data, len(data), coding, kind)


cdef object read_time(const unsigned char* p, Py_ssize_t size):
    """Types G, F and I."""
    cdef int second = 0, minute = 0, hour = 0
    if size == 6:
        second = p[0] & 63
        p += 1
    if size == 4 or size == 6:
        if p[0] & 0x80:
            return None
        minute, hour = p[0] & 63, p[1] & 31
        p += 2
    elif size != 2:
        return None
    cdef int day = p[0] & 31, month = p[1] & 15, year = p[0] >> 5 | p[1] >> 4 << 3
    if year > 99 or not 1 <= month <= 12 or hour > 23 or minute > 59 or second > 59:
        return None
    year += 1900 if year > 80 else 2000
    if not 1 <= day <= MONTH_DAYS[month] + (month == 2 and year % 4 == 0):
        return None
    if size == 2:
        return date_new(year, month, day)
    return datetime_new(year, month, day, hour, minute, second, 0, None)


cdef object read_yearly(const unsigned char* p, Py_ssize_t size):
    """The month and day of a type G date in the year 127, which stands for every year."""
    if size != 2 or p[0] >> 5 | p[1] >> 4 << 3 != 127:
        return None
    cdef int day = p[0] & 31, month = p[1] & 15
    return (month, day) if 1 <= month <= 12 and 1 <= day <= MONTH_DAYS[month] else None


def time_point(bytes data not None):
    return read_time(data, len(data))


cpdef object moment(date when):
    """The moment at which a value stored under this date held.

    Meters store at midnight. They name it by the day that starts if that is a 1st, and otherwise
    by the day that ends. 23:59 is how the end of a day is written with a time.
    """
    if when is None:
        return None
    if isinstance(when, datetime):
        if when.tzinfo is None and when.hour == 23 and when.minute == 59:
            return when.replace(second=0) + MINUTE
        return when
    start = datetime_new(when.year, when.month, when.day, 0, 0, 0, 0, None)
    return start if when.day == 1 else start + DAY


cdef object read_label(const unsigned char* p, Py_ssize_t size, int coding):
    cdef Py_ssize_t skip = coding == VARIABLE
    if coding < 8:
        whole = read_integer(p, size, BITS)
        return None if whole is None else str(whole)
    backwards = (<bytes>p[skip:size])[::-1]
    if skip and p[0] < 0xC0:
        text = backwards.decode("latin-1").strip("\0 ")
        if text.isascii() and text.isprintable():
            return text
    return backwards.hex()


cdef class Step:
    """What to do with one record."""

    cdef readonly Kind kind
    cdef readonly str name
    cdef readonly object field
    cdef readonly str dated_by
    cdef tuple absent
    cdef tuple flags

    def __init__(self, Kind kind, str name, field=None, str dated_by=None, absent=(), flags=()):
        self.kind, self.name, self.field, self.dated_by = kind, name, field, dated_by
        self.absent, self.flags = tuple(absent), tuple(flags)


cdef class Reader:
    """Reads messages whose records match `steps`, one to one."""

    cdef tuple steps
    cdef type value_type

    def __init__(self, steps, type value_type not None):
        self.steps, self.value_type = tuple([<Step?>step for step in steps]), value_type

    def read(self, bytes data not None, list values not None, dict details not None):
        """Add to `values` and `details`.

        Returns the flags raised, the blocks by step index, and each value whose date has no year,
        with that month and day.
        """
        cdef const unsigned char* p = data
        cdef Py_ssize_t size = len(data), index = -1
        cdef int coding
        cdef Record r
        cdef Step step
        cdef list flags = [], blocks = [], dated = []
        cdef dict yearly = None
        r.end = 0
        for step in self.steps:
            if not measure(p, r.end, size, &r):
                break
            index += 1
            coding = p[r.start] & 15
            if step.kind == SKIP:
                continue
            if step.kind == BLOCK:
                blocks.append((index, data[r.data + (coding == VARIABLE):r.end]))
                continue
            if step.kind == TIME:
                detail = read_time(p + r.data, r.end - r.data)
                day = read_yearly(p + r.data, r.end - r.data) if detail is None else None
                if day is not None:
                    yearly = yearly or {}
                    yearly[step.name], detail = day, f"--{day[0]:02}-{day[1]:02}"
            elif step.kind == LABEL or (coding == VARIABLE and p[r.data] < 0xC0):
                detail = read_label(p + r.data, r.end - r.data, coding)
            else:
                raw = read_number(p + r.data, r.end - r.data, coding, step.kind)
                if raw is None or raw in step.absent:
                    continue
                value = PyType_GenericAlloc(<PyTypeObject*>self.value_type, 0)
                value.field, value.raw, value.at = step.field, raw, None
                values.append(value)
                if step.dated_by is not None:
                    dated.append((value, step.dated_by))
                for flag, mask in step.flags:
                    if isinstance(raw, int) and raw & mask:
                        flags.append(flag)
                continue
            if detail is not None:
                details[step.name] = detail
        if dated:
            add_times(dated, details)
        if yearly is None:
            return flags, blocks, ()
        return flags, blocks, [(value, *yearly[name]) for value, name in dated if name in yearly]


cpdef bint has_come(datetime at, clock):
    """False if the meter's clock says so. Some send the next set date with the last one's value."""
    return not isinstance(clock, datetime) or clock.tzinfo is not at.tzinfo or at <= clock


cdef void add_times(list dated, dict details) except *:
    clock = details.get("clock")
    for value, name in dated:
        when = details.get(name)
        if isinstance(when, date):
            at = moment(when)
            if has_come(at, clock):
                value.at = at
