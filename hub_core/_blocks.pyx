# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Block format 1: a month of one meter's readings in about a byte each.

A block is five varints (count, first time, period, first value, value step) and then frames of
up to 128 readings. A frame has three columns: how many periods passed since the reading before,
how far the time has strayed from that grid, and the value in steps. A lost telegram so costs a
bit in the first column and leaves the second narrow.

A column is a byte (top bit: it holds differences; the rest: bit width), the smallest item as a
varint, and every item less that one, packed from the lowest bit. Where the column's coding in
the frame before will do, the byte is AS_BEFORE and there is no varint. Arithmetic wraps at 64 bits.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np

cdef enum:
    FRAME = 128
    DIFFERENCES = 0x80
    AS_BEFORE = 0x7F
    # A wider item could span nine bytes, and is stored whole instead.
    WIDEST_PACKED = 56
    MAX_READINGS = 31 * 86400


cdef struct Cursor:
    uint8_t* at
    uint8_t* end
    bint overrun


cdef struct Coding:
    uint8_t head
    uint64_t base


# Item i is read as `start + (i + 1) * stride + scale * number`, where the number is the one that
# was stored or, of differences, their sum so far.
cdef struct Line:
    uint64_t start
    uint64_t stride
    uint64_t scale


cdef inline uint64_t load(const uint8_t* p) noexcept nogil:
    return (
        <uint64_t>p[0] | <uint64_t>p[1] << 8 | <uint64_t>p[2] << 16 | <uint64_t>p[3] << 24
        | <uint64_t>p[4] << 32 | <uint64_t>p[5] << 40 | <uint64_t>p[6] << 48 | <uint64_t>p[7] << 56
    )


cdef void put_varint(Cursor* out, int64_t number) noexcept nogil:
    cdef uint64_t rest = (<uint64_t>number << 1) ^ <uint64_t>(number >> 63)
    while rest >= 0x80:
        out.at[0] = <uint8_t>rest | 0x80
        out.at += 1
        rest >>= 7
    out.at[0] = <uint8_t>rest
    out.at += 1


cdef uint64_t take_varint(Cursor* source) noexcept nogil:
    cdef uint64_t zigzag = 0
    cdef int shift = 0
    cdef uint8_t byte
    while source.at < source.end and shift < 64:
        byte = source.at[0]
        source.at += 1
        zigzag |= <uint64_t>(byte & 0x7F) << shift
        if byte < 0x80:
            return (zigzag >> 1) ^ (0 - (zigzag & 1))
        shift += 7
    source.overrun = True
    return 0


cdef int width_of(const uint64_t* items, int count, uint64_t* smallest) noexcept nogil:
    cdef int64_t low = <int64_t>items[0], high = low
    cdef int i, width = 0
    for i in range(count):
        low = min(low, <int64_t>items[i])
        high = max(high, <int64_t>items[i])
    smallest[0] = <uint64_t>low
    while width <= WIDEST_PACKED and (<uint64_t>high - <uint64_t>low) >> width:
        width += 1
    return width if width <= WIDEST_PACKED else 64


cdef bint fits(const uint64_t* items, int count, int width, uint64_t base) noexcept nogil:
    cdef uint64_t bits = 0
    cdef int i
    for i in range(count):
        bits |= items[i] - base
    return width == 64 or not bits >> width


cdef void put_column(
    Cursor* out, Coding* coding, const uint64_t* items, int count, uint64_t before
) noexcept nogil:
    cdef uint64_t differences[FRAME]
    cdef uint64_t base, difference_base, bits
    cdef int i, byte
    for i in range(count):
        differences[i] = items[i] - before
        before = items[i]
    cdef int width = width_of(items, count, &base)
    cdef int difference_width = width_of(differences, count, &difference_base)
    cdef uint8_t head = width
    if difference_width < width:
        items, width, base = differences, difference_width, difference_base
        head = width | DIFFERENCES
    if head == coding.head and fits(items, count, width, coding.base):
        head, base = AS_BEFORE, coding.base
    out.at[0] = head
    out.at += 1
    if head != AS_BEFORE:
        coding[0] = Coding(head, base)
        put_varint(out, <int64_t>base)
    for i in range(count):
        bits = (items[i] - base) << (i * width & 7)
        byte = i * width >> 3
        while bits:
            out.at[byte] |= <uint8_t>bits
            bits >>= 8
            byte += 1
    out.at += (count * width + 7) >> 3


cdef inline const uint8_t* take_column(
    Cursor* source, Coding* coding, int count, uint8_t* padded
) noexcept nogil:
    """Where its packed items are, or NULL."""
    if source.at >= source.end:
        return NULL
    cdef uint8_t head = source.at[0]
    source.at += 1
    if head != AS_BEFORE:
        coding[0] = Coding(head, take_varint(source))
    cdef int width = coding.head & ~DIFFERENCES
    cdef int size = (count * width + 7) >> 3
    if source.overrun or (width > WIDEST_PACKED and width != 64) or size > source.end - source.at:
        return NULL
    source.at += size
    if source.end - source.at >= 8:
        return source.at - size
    # Items are fetched eight bytes at a time, which must not pass the block's end.
    memcpy(padded, source.at - size, size)
    memset(padded + size, 0, 8)
    return padded


cdef inline void unpack_narrow(
    const uint8_t* packed, uint64_t* items, int count, int width, Line line, bint summed
) noexcept nogil:
    """Eight items from each fetch, so it fills `items` up to the next multiple of eight."""
    cdef uint64_t word, mask = (<uint64_t>1 << width) - 1, running = line.start
    cdef int group, i
    for group in range((count + 7) >> 3):
        word = load(packed)
        if summed:
            for i in range(8):
                running += line.stride + line.scale * (word >> i * width & mask)
                items[i] = running
        else:
            for i in range(8):
                running += line.stride
                items[i] = running + line.scale * (word >> i * width & mask)
        packed += width
        items += 8


cdef inline void unpack(
    const uint8_t* packed, Coding coding, uint64_t* items, int count, Line line, uint64_t before
) noexcept nogil:
    """Differences go on from `before`: the last number of the frame before, scaled."""
    cdef int i, width = coding.head & ~DIFFERENCES
    cdef bint summed = coding.head & DIFFERENCES
    cdef uint64_t mask = ~(<uint64_t>0) if width == 64 else (<uint64_t>1 << width) - 1
    if summed:
        line.start += before
        line.stride += line.scale * coding.base
    else:
        line.start += line.scale * coding.base
    # The widths that most columns have are spelt out, so that each compiles to constant shifts.
    if width == 0:
        unpack_narrow(packed, items, count, 0, line, summed)
    elif width == 1:
        unpack_narrow(packed, items, count, 1, line, summed)
    elif width == 2:
        unpack_narrow(packed, items, count, 2, line, summed)
    elif width == 3:
        unpack_narrow(packed, items, count, 3, line, summed)
    elif width == 4:
        unpack_narrow(packed, items, count, 4, line, summed)
    elif width == 5:
        unpack_narrow(packed, items, count, 5, line, summed)
    elif width <= 8:
        unpack_narrow(packed, items, count, width, line, summed)
    else:
        for i in range(count):
            line.start += line.stride
            items[i] = line.start + line.scale * (
                load(packed + (i * width >> 3)) >> (i * width & 7) & mask
            )
            if summed:
                line.start = items[i]


cdef uint64_t common_step(const int64_t* values, Py_ssize_t count) noexcept nogil:
    """The meter's resolution: the greatest divisor of all its changes."""
    cdef uint64_t step = 0, other
    cdef Py_ssize_t i
    for i in range(1, count):
        other = <uint64_t>values[i] - <uint64_t>values[0]
        if values[i] < values[0]:
            other = 0 - other
        while other and step != 1:
            step, other = other, step % other
    return step or 1


cdef bytes encode_on_grid(
    const int64_t* times, const int64_t* values, Py_ssize_t count, int64_t period, uint64_t step
):
    cdef bytearray buffer = bytearray(64 + 24 * count + 33 * (count // FRAME + 1))
    cdef uint8_t* start = buffer
    cdef Cursor out = Cursor(start, start + len(buffer), False)
    cdef uint64_t periods[FRAME]
    cdef uint64_t strays[FRAME]
    cdef uint64_t steps[FRAME]
    cdef Coding of_periods = Coding(0, 0), of_strays = of_periods, of_steps = of_periods
    cdef uint64_t stray = 0, last_stray = 0, last_steps = 0
    cdef int64_t before = times[0] - period, value
    cdef Py_ssize_t done = 0
    cdef int i, size
    with nogil:
        put_varint(&out, count)
        put_varint(&out, times[0])
        put_varint(&out, period)
        put_varint(&out, values[0])
        put_varint(&out, <int64_t>step)
        while done < count:
            size = min(count - done, FRAME)
            for i in range(size):
                periods[i] = (times[done + i] - before + period // 2) // period
                stray += times[done + i] - before - periods[i] * period
                strays[i] = stray
                before = times[done + i]
                value = values[done + i]
                if value >= values[0]:
                    steps[i] = (<uint64_t>value - <uint64_t>values[0]) // step
                else:
                    steps[i] = 0 - (<uint64_t>values[0] - <uint64_t>value) // step
            put_column(&out, &of_periods, periods, size, 0)
            put_column(&out, &of_strays, strays, size, last_stray)
            put_column(&out, &of_steps, steps, size, last_steps)
            last_stray, last_steps = stray, steps[size - 1]
            done += size
    return start[:out.at - start]


cdef set likely_periods(const int64_t* times, Py_ssize_t count):
    """Grids worth trying: the usual gap to the nearest minute, the mean of such gaps, and none."""
    if count < 2:
        return {1}
    cdef Py_ssize_t i
    sample = sorted([times[i] - times[i - 1] for i in range(1, count, 1 + count // 32)])
    cdef int64_t usual = sample[len(sample) // 2]
    cdef int64_t periods = 0
    for i in range(1, count):
        periods += (times[i] - times[i - 1] + usual // 2) // usual
    cdef int64_t mean = (times[count - 1] - times[0] + periods // 2) // periods
    return {1, max(mean, 1), (usual + 30) // 60 * 60 or usual}


def encode(const int64_t[::1] times, const int64_t[::1] values):
    cdef Py_ssize_t i, count = times.shape[0]
    if not 0 < count <= MAX_READINGS or values.shape[0] != count:
        raise ValueError("a block needs one value for each of 1 to 2,678,400 times")
    for i in range(count):
        if times[i] >> 48 or (i and times[i] <= times[i - 1]):
            raise ValueError("a block's times must rise, and lie after 1970")
    cdef uint64_t step = common_step(&values[0], count)
    return min(
        [
            encode_on_grid(&times[0], &values[0], count, period, step)
            for period in sorted(likely_periods(&times[0], count))
        ],
        key=len,
    )


cdef Py_ssize_t block_count(const uint8_t* data, Py_ssize_t size) noexcept nogil:
    cdef Cursor source = Cursor(<uint8_t*>data, <uint8_t*>data + size, False)
    cdef uint64_t count = take_varint(&source)
    return <Py_ssize_t>count if 0 < count <= MAX_READINGS else -1


cdef Py_ssize_t decode_block(
    const uint8_t* data, Py_ssize_t size, int64_t* times, int64_t* values
) noexcept nogil:
    cdef Cursor source = Cursor(<uint8_t*>data, <uint8_t*>data + size, False)
    cdef Py_ssize_t count = block_count(data, size)
    take_varint(&source)
    cdef uint64_t grid = take_varint(&source)
    cdef uint64_t period = take_varint(&source)
    cdef uint64_t first_value = take_varint(&source)
    cdef uint64_t step = take_varint(&source)
    cdef uint64_t offsets[FRAME]
    cdef uint8_t padded[FRAME * 8 + 8]
    cdef Coding of_periods = Coding(0, 0), of_strays = of_periods, of_steps = of_periods
    cdef uint64_t stride, last_stray = 0, last_change = 0
    cdef uint64_t* items
    cdef const uint8_t* packed
    cdef Py_ssize_t done = 0
    cdef int i, frame
    grid -= period
    while done < count:
        frame, items = min(count - done, FRAME), <uint64_t*>times + done
        packed = take_column(&source, &of_periods, frame, padded)
        if packed == NULL:
            return -1
        # Evenly spaced, as most frames are: the grid is added while the strays are unpacked.
        stride = of_periods.base * period if of_periods.head == 0 else 0
        if of_periods.head:
            unpack(packed, of_periods, offsets, frame, Line(0, 0, period), 0)
        packed = take_column(&source, &of_strays, frame, padded)
        if packed == NULL:
            return -1
        unpack(packed, of_strays, items, frame, Line(grid, stride, 1), last_stray)
        if of_periods.head:
            for i in range(frame):
                stride += offsets[i]
                items[i] += stride
            grid += stride
        else:
            grid += stride * frame
        last_stray, items = items[frame - 1] - grid, <uint64_t*>values + done
        packed = take_column(&source, &of_steps, frame, padded)
        if packed == NULL:
            return -1
        unpack(packed, of_steps, items, frame, Line(first_value, 0, step), last_change)
        last_change = items[frame - 1] - first_value
        done += frame
    return count if source.at == source.end else -1


def decode(bytes data not None):
    cdef const uint8_t* start = data
    cdef Py_ssize_t size = len(data), count = block_count(start, size)
    if count < 0:
        raise ValueError("not a block")
    times, values = np.empty(count + SPARE, np.int64), np.empty(count + SPARE, np.int64)
    cdef int64_t[::1] time_view = times, value_view = values
    with nogil:
        count = decode_block(start, size, &time_view[0], &value_view[0])
    if count < 0:
        raise ValueError("not a block")
    return times[:count], values[:count]
