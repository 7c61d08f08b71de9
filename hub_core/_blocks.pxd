from libc.stdint cimport int64_t, uint8_t

# Decoding may write this many items past the last reading.
cdef enum:
    SPARE = 7

# Both return -1 for bytes that are not a block.
cdef Py_ssize_t block_count(const uint8_t* data, Py_ssize_t size) noexcept nogil
cdef Py_ssize_t decode_block(
    const uint8_t* data, Py_ssize_t size, int64_t* times, int64_t* values
) noexcept nogil
