"""The memory of a detector. Kernels take all of theirs from an arena when they are built, and none afterwards."""

import numpy as np

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer

cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    #include <sanitizer/asan_interface.h>
    #define PADDING 128 /* items: numpy reuses smaller blocks without freeing them, so they would stay poisoned */
    #else
    #define PADDING 8
    #define ASAN_POISON_MEMORY_REGION(start, size)
    #endif
    """
    const Py_ssize_t PADDING
    void forbid "ASAN_POISON_MEMORY_REGION"(void* start, size_t size)

cdef enum:
    ALIGNMENT = 64  # bytes: a cache line, and the widest vector


cdef void* address(object array) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef void* start = view.buf
    PyBuffer_Release(&view)
    return start


cdef object aligned_zeros(Py_ssize_t count, str dtype):
    padded = np.zeros(count + PADDING, dtype)
    cdef size_t skip = (-<size_t>address(padded)) % ALIGNMENT // 8
    forbid(address(padded), skip * 8)  # or the padding would hide an overrun from AddressSanitizer
    forbid(<double*>address(padded) + skip + count, (PADDING - skip) * 8)
    return padded[skip:skip + count]


cdef class Arena:
    """Owns aligned arrays, and names the ones that make up the saved state."""

    def __init__(self):
        self.state, self.optional, self.scratch_arrays, self.prefix = {}, set(), [], ""

    def within(self, str name):
        """The same arena, with `name` put before the names given to it."""
        cdef Arena inner = Arena()
        inner.state, inner.optional, inner.scratch_arrays = self.state, self.optional, self.scratch_arrays
        inner.prefix = f"{self.prefix}{name}/"
        return inner

    cdef object keep(self, str name, Py_ssize_t count, str dtype):
        if self.prefix + name in self.state:
            raise KeyError(f"two arrays are named {self.prefix}{name}")
        array = self.state[self.prefix + name] = aligned_zeros(count, dtype)
        return array

    cdef double* floats(self, str name, Py_ssize_t count, bint optional=False) except NULL:
        if optional:
            self.optional.add(self.prefix + name)
        return <double*>address(self.keep(name, count, "f8"))

    cdef int64_t* integers(self, str name, Py_ssize_t count) except NULL:
        return <int64_t*>address(self.keep(name, count, "i8"))

    cdef void* record(self, str name, size_t size, int integers) except NULL:
        """A struct whose first `integers` members are int64_t, and whose others are doubles that may be NaN."""
        array = self.keep(name, size // 8, "i8")
        self.state[self.prefix + name] = array[:integers]
        self.state[f"{self.prefix}{name}.floats"] = array[integers:].view("f8")
        self.optional.add(f"{self.prefix}{name}.floats")
        return address(array)

    cdef double* scratch(self, Py_ssize_t count) except NULL:
        self.scratch_arrays.append(aligned_zeros(count, "f8"))
        return <double*>address(self.scratch_arrays[len(self.scratch_arrays) - 1])

    cdef double* constants(self, object values) except NULL:
        array = np.array(values, "f8", order="C")
        self.scratch_arrays.append(array)
        return <double*>address(array)

    cdef int64_t* indices(self, object values) except NULL:
        array = np.array(values, "i8", order="C")
        self.scratch_arrays.append(array)
        return <int64_t*>address(array)
