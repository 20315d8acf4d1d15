from libc.stdint cimport int64_t, uint64_t


cdef class Arena:
    cdef list blocks  # all the memory of this arena and of those made by `within`
    cdef str prefix  # what is put before each name

    cdef void* allocate(self, str name, Py_ssize_t count, object dtype, bint optional) except NULL
    cdef double* floats(self, str name, Py_ssize_t count, bint optional=*) except NULL
    cdef int64_t* integers(self, str name, Py_ssize_t count) except NULL
    cdef void* structs(self, str name, size_t size, dict blank, Py_ssize_t count=*) except NULL
    cdef object keep(self, str name, Py_ssize_t count, str dtype)
    cdef double* scratch(self, Py_ssize_t count) except NULL
    cdef double* constants(self, object values) except NULL
    cdef int64_t* indices(self, object values) except NULL


cdef inline int bounded(int64_t index, int size) noexcept nogil:
    """An index read from state, which may have been restored from a damaged blob, made safe for an array."""
    return <int>index if <uint64_t>index < <uint64_t>size else 0
