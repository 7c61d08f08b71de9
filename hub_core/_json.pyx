"""Decoded messages as lines of JSON, for many messages in a row.

A line is what orjson makes of `Decoded.as_json()`. Most of that text is the same for all messages
of one layout, so it is made once, by that very method, and kept as templates.
"""

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from cpython.datetime cimport (
    PyDate_CheckExact,
    PyDateTime_CheckExact,
    datetime,
    import_datetime,
)
from libc.string cimport memcpy

from orjson import dumps

import_datetime()

cdef enum:
    # A codec or a logger's history may bring new fields with each message.
    MAX_TEMPLATES = 4096

# The product of two numbers below this is exact as a double.
cdef long long SMALL = 1 << 26


cdef class Template:
    """The text of one field's values, before and after the number."""

    cdef bytes before, after
    # The scale as a ratio, or 0 and 0 if it is not small.
    cdef long long times, over
    # It keeps the field's `id()` from being used again.
    cdef object field

    def __init__(self, value):
        self.field = value.field
        # Within a string the quotes would be escaped, so this is the member itself.
        before, _, after = dumps(type(value)(self.field, 0).as_json()).partition(b',"value":0')
        self.before, self.after = before + b',"value":', after[:-1]
        times, over = self.field.scale.as_integer_ratio()
        if -SMALL < times < SMALL and over < SMALL:
            self.times, self.over = times, over

    cdef object number(self, value):
        raw = value.raw
        if not (self.over and type(raw) is int and -SMALL < raw < SMALL):
            return value._json_number()
        cdef long long product = <long long>raw * self.times
        if product % self.over:
            return <double>product / <double>self.over
        return product // self.over


cdef class JsonLines:
    """A buffer of lines."""

    cdef bytearray text
    cdef Py_ssize_t size
    cdef dict templates, headers

    def __cinit__(self):
        self.text, self.templates, self.headers = bytearray(), {}, {}

    def take(self):
        """The lines so far, which leave the buffer."""
        size, self.size = self.size, 0
        return PyByteArray_AS_STRING(self.text)[:size]

    def add_line(self, bytes line not None):
        self.write(line)
        self.write(b"\n")

    def add(self, result):
        """Add the line of a `Decoded`. If it raises, nothing is added."""
        cdef Py_ssize_t start = self.size
        try:
            self.write_message(result)
        except BaseException:
            self.size = start
            raise

    cdef int write_message(self, result) except -1:
        cdef bint is_first = True
        self.write(b'{"id":')
        self.write(dumps(result.id))
        self.write(self.header(result))
        for value in result.values:
            if not is_first:
                self.write(b",")
            is_first = False
            self.write_value(value)
        self.write(b'],"details":')
        self.write(dumps({name: plain(detail) for name, detail in (<dict?>result.details).items()}))
        return self.write(b"}\n")

    cdef bytes header(self, result):
        key = result.manufacturer, result.medium, result.model, frozenset(result.flags)
        header = self.headers.get(key)
        if header is None:
            if len(self.headers) >= MAX_TEMPLATES:
                self.headers.clear()
            empty = dumps(type(result)(None, *key[:3], [], key[3]).as_json())
            header = empty.removeprefix(b'{"id":null').removesuffix(b'],"details":{}}')
            self.headers[key] = header
        return header

    cdef int write_value(self, value) except -1:
        field = value.field
        key = <size_t><void*>field
        cdef Template template = self.templates.get(key)
        if template is None:
            if len(self.templates) >= MAX_TEMPLATES:
                self.templates.clear()
            template = self.templates[key] = Template(value)
        self.write(template.before)
        self.write(dumps(template.number(value)))
        self.write(template.after)
        at = value.at
        if at is not None:
            self.write(b',"time":')
            self.write(dumps(plain(at)))
        return self.write(b"}")

    cdef int write(self, bytes part) except -1:
        cdef Py_ssize_t end = self.size + len(part)
        if end > len(self.text):
            PyByteArray_Resize(self.text, 2 * end)
        memcpy(PyByteArray_AS_STRING(self.text) + self.size, <const char*>part, len(part))
        self.size = end
        return 0


cdef object plain(detail):
    """A text, a date or a time, in a form that orjson writes as `isoformat` would."""
    if isinstance(detail, str) or PyDate_CheckExact(detail):
        return detail
    # orjson rounds an offset to the minute.
    if PyDateTime_CheckExact(detail) and (<datetime>detail).tzinfo is None:
        return detail
    return detail.isoformat()
