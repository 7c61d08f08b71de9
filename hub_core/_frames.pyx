# cython: boundscheck=False, wraparound=False
"""The CRC of EN 13757-4, and the blocks it guards."""

cdef unsigned short TABLE[256]


cdef void fill_table() noexcept:
    cdef unsigned int byte, state, _
    for byte in range(256):
        state = byte << 8
        for _ in range(8):
            state = (state << 1) ^ 0x3D65 if state & 0x8000 else state << 1
        TABLE[byte] = state & 0xFFFF


fill_table()


cdef unsigned short checksum(const unsigned char* data, Py_ssize_t size) noexcept:
    cdef unsigned short state = 0
    cdef Py_ssize_t index
    for index in range(size):
        state = (state << 8) ^ TABLE[(state >> 8) ^ data[index]]
    return state ^ 0xFFFF


def crc(bytes data not None):
    return checksum(data, len(data))


def count_blocks(bytes frame not None, Py_ssize_t first, Py_ssize_t later):
    """How many blocks have a fitting CRC and how many not, when cut at these sizes."""
    if first < 1 or later < 1:
        raise ValueError("a block holds at least one byte")
    cdef const unsigned char* data = frame
    cdef Py_ssize_t left = len(frame), size = first, good = 0, bad = 0
    while left > 2:
        size = min(size, left - 2)
        if checksum(data, size) == (data[size] << 8 | data[size + 1]):
            good += 1
        else:
            bad += 1
        data += size + 2
        left -= size + 2
        size = later
    return good, bad + (left > 0)
