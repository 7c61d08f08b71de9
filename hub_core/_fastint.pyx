# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The degree-day kernel: exact integrals of a sensor that holds each value until its next.

The running area wraps at 64 bits. Only differences of it are reported, and those are exact while
they fit: for a day, up to a hundred million degrees.
"""

from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free, malloc

import numpy as np

from hub_core._blocks cimport SPARE, block_count, decode_block

cdef enum:
    NEVER = -1
    VOID = 3


cdef struct Integral:
    const int64_t* edges
    Py_ssize_t edge_count
    Py_ssize_t passed
    uint64_t* areas
    int64_t* heard
    int64_t first_time
    int64_t time
    int64_t value
    uint64_t area


cdef struct Block:
    const uint8_t* data
    Py_ssize_t size


cdef struct Rows:
    const int64_t* times
    const int64_t* values
    const int64_t* statuses
    Py_ssize_t count
    Py_ssize_t taken


cdef struct Sensor:
    Integral run
    Block* blocks
    Py_ssize_t block_total
    Rows rows
    int64_t since
    int64_t low
    int64_t high
    bint beyond


cdef inline void pass_edge(Integral* run) noexcept nogil:
    run.areas[run.passed] = (
        run.area + <uint64_t>run.value * (<uint64_t>run.edges[run.passed] - <uint64_t>run.time)
    )
    run.heard[run.passed] = run.time
    run.passed += 1


cdef void feed(
    Integral* run, const int64_t* times, const int64_t* values, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i = 0
    cdef int64_t edge, time = run.time, value = run.value
    cdef uint64_t area = run.area
    if count > 0 and run.first_time == NEVER:
        run.first_time = times[0]
    while i < count and run.passed < run.edge_count:
        edge = run.edges[run.passed]
        # Four readings to a comparison, as a day holds dozens.
        while i + 4 <= count and times[i + 3] <= edge:
            for _ in range(4):
                area += <uint64_t>value * (<uint64_t>times[i] - <uint64_t>time)
                time = times[i]
                value = values[i]
                i += 1
        while i < count and times[i] <= edge:
            area += <uint64_t>value * (<uint64_t>times[i] - <uint64_t>time)
            time = times[i]
            value = values[i]
            i += 1
        run.time, run.value, run.area = time, value, area
        if i < count:
            pass_edge(run)


cdef void finish(Integral* run) noexcept nogil:
    cdef Py_ssize_t i
    while run.passed < run.edge_count:
        pass_edge(run)
    for i in range(run.edge_count - 1):
        run.areas[i] = run.areas[i + 1] - run.areas[i]


cdef inline Py_ssize_t first_from(
    const int64_t* times, Py_ssize_t low, Py_ssize_t high, int64_t time
) noexcept nogil:
    cdef Py_ssize_t middle
    while low < high:
        middle = (low + high) // 2
        if times[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline void feed_row(Integral* run, Rows* rows) noexcept nogil:
    if rows.statuses[rows.taken] < VOID:
        feed(run, rows.times + rows.taken, rows.values + rows.taken, 1)
    rows.taken += 1


cdef void feed_merged(
    Integral* run, const int64_t* times, const int64_t* values, Py_ssize_t count, Rows* rows
) noexcept nogil:
    """Feed a block's readings and the rows among them. A row replaces a reading of its time."""
    cdef Py_ssize_t i = 0, upto
    while i < count and rows.taken < rows.count and rows.times[rows.taken] <= times[count - 1]:
        upto = first_from(times, i, count, rows.times[rows.taken])
        feed(run, times + i, values + i, upto - i)
        i = upto + (upto < count and times[upto] == rows.times[rows.taken])
        feed_row(run, rows)
    feed(run, times + i, values + i, count - i)


cdef inline bint any_beyond(
    const int64_t* values, Py_ssize_t count, uint64_t low, uint64_t high
) noexcept nogil:
    """By bits and not by comparisons, as that is done for several values at a time."""
    cdef uint64_t signs = 0, bits = 0
    cdef Py_ssize_t i
    # No distance from `low` exceeds all their bits together, which settles nearly every block.
    for i in range(0, count - 3, 4):
        bits |= (
            (<uint64_t>values[i] - low) | (<uint64_t>values[i + 1] - low)
            | (<uint64_t>values[i + 2] - low) | (<uint64_t>values[i + 3] - low)
        )
    for i in range(count & ~3, count):
        bits |= <uint64_t>values[i] - low
    if <int64_t>low <= <int64_t>high and bits <= high - low:
        return False
    for i in range(count):
        signs |= (<uint64_t>values[i] - low) | (high - <uint64_t>values[i])
    return signs >> 63


cdef bint feed_sensor(Sensor* sensor, int64_t* times, int64_t* values) noexcept nogil:
    cdef Py_ssize_t index, count, skipped
    cdef Rows* rows = &sensor.rows
    rows.taken = first_from(rows.times, 0, rows.count, sensor.since)
    sensor.beyond = any_beyond(rows.values, rows.count, sensor.low, sensor.high)
    for index in range(sensor.block_total):
        count = decode_block(sensor.blocks[index].data, sensor.blocks[index].size, times, values)
        if count < 0:
            return False
        skipped = first_from(times, 0, count, sensor.since)
        sensor.beyond |= any_beyond(values + skipped, count - skipped, sensor.low, sensor.high)
        feed_merged(&sensor.run, times + skipped, values + skipped, count - skipped, rows)
    while rows.taken < rows.count:
        feed_row(&sensor.run, rows)
    finish(&sensor.run)
    return True


cdef Integral begun(const int64_t[::1] edges, int64_t* areas, int64_t* heard) except *:
    if edges.shape[0] < 1:
        raise ValueError("an integral needs an edge")
    return Integral(&edges[0], edges.shape[0], 0, <uint64_t*>areas, heard, NEVER, NEVER, 0, 0)


cdef Rows rows_of(
    const int64_t[::1] times, const int64_t[::1] values, const int64_t[::1] statuses
) except *:
    if not times.shape[0] == values.shape[0] == statuses.shape[0]:
        raise ValueError("each row needs a time, a value and a status")
    return Rows(&times[0], &values[0], &statuses[0], times.shape[0], 0)


def integrate(const int64_t[::1] times, const int64_t[::1] values, const int64_t[::1] edges):
    if times.shape[0] != values.shape[0]:
        raise ValueError("each time needs one value")
    results = np.empty((2, edges.shape[0]), np.int64)
    cdef int64_t[:, ::1] out = results
    cdef Integral run = begun(edges, &out[0, 0], &out[1, 0])
    with nogil:
        feed(&run, &times[0], &values[0], times.shape[0])
        finish(&run)
    return results[0, :edges.shape[0] - 1]


def integrate_sensors(tuple stored not None, const int64_t[::1] edges):
    cdef Py_ssize_t index, total = len(stored), block_total = 0, longest = 1
    cdef tuple each, blocks
    cdef bytes data
    for each in stored:
        block_total += len(each[0])
    areas, heard = np.empty((2, total, edges.shape[0]), np.int64)
    cdef int64_t[:, ::1] area_view = areas, heard_view = heard
    cdef bint whole = True
    cdef int64_t* scratch = NULL
    cdef Sensor* sensors = <Sensor*>malloc((total + 1) * sizeof(Sensor))
    cdef Block* sources = <Block*>malloc((block_total + 1) * sizeof(Block))
    cdef Block* source = sources
    try:
        if sensors == NULL or sources == NULL:
            raise MemoryError()
        for index in range(total):
            blocks, times, values, statuses, since, low, high = stored[index]
            sensors[index].run = begun(edges, &area_view[index, 0], &heard_view[index, 0])
            sensors[index].rows = rows_of(times, values, statuses)
            sensors[index].since, sensors[index].low, sensors[index].high = since, low, high
            sensors[index].blocks, sensors[index].block_total = source, len(blocks)
            for data in blocks:
                source[0] = Block(data, len(data))
                longest = max(longest, block_count(source.data, source.size) + SPARE)
                source += 1
        scratch = <int64_t*>malloc(2 * longest * sizeof(int64_t))
        if scratch == NULL:
            raise MemoryError()
        with nogil:
            for index in range(total):
                whole = whole and feed_sensor(sensors + index, scratch, scratch + longest)
        if not whole:
            raise ValueError("not a block")
        firsts = [sensors[index].run.first_time for index in range(total)]
        beyond = [sensors[index].beyond for index in range(total)]
    finally:
        free(sensors)
        free(sources)
        free(scratch)
    firsts = [None if first == NEVER else first for first in firsts]
    return areas[:, :edges.shape[0] - 1], heard, firsts, beyond


def choose_outdoor(
    const int64_t[::1] primary_times,
    const int64_t[::1] primary_values,
    const int64_t[::1] backup_times,
    const int64_t[::1] backup_values,
    int64_t max_age,
):
    cdef Py_ssize_t primaries = primary_times.shape[0], backups = backup_times.shape[0]
    if primaries != primary_values.shape[0] or backups != backup_values.shape[0]:
        raise ValueError("each time needs one value")
    # The choice can change at each reading, and when a primary reading grows too old.
    chosen = np.empty((3, 2 * primaries + backups), np.int64)
    cdef int64_t[:, ::1] out = chosen
    cdef Py_ssize_t p = 0, b = 0, count = 0
    cdef int64_t now, expiry = INT64_MAX
    with nogil:
        while p < primaries or b < backups or expiry != INT64_MAX:
            now = min(
                primary_times[p] if p < primaries else INT64_MAX,
                backup_times[b] if b < backups else INT64_MAX,
                expiry,
            )
            if now == expiry:
                expiry = INT64_MAX
            if p < primaries and primary_times[p] == now:
                expiry = now + max_age
                p += 1
            if b < backups and backup_times[b] == now:
                b += 1
            out[0, count] = now
            # A backup that is fresh while the primary is stale is also the newer of the two.
            if p and (expiry != INT64_MAX or not b or primary_times[p - 1] >= backup_times[b - 1]):
                out[1, count] = primary_values[p - 1]
                out[2, count] = primary_times[p - 1]
            else:
                out[1, count] = backup_values[b - 1]
                out[2, count] = backup_times[b - 1]
            count += 1
    return chosen[0, :count], chosen[1, :count], chosen[2, :count]
