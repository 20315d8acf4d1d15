"""The memory of a detector. Kernels take all of theirs from an arena when they are built, and none afterwards."""

import sys
from functools import cache

import numpy as np

from cpython.buffer cimport PyBuffer_FillInfo
from cpython.mem cimport PyMem_RawCalloc, PyMem_RawFree

cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    #include <sanitizer/asan_interface.h>
    #else
    #define ASAN_POISON_MEMORY_REGION(start, size)
    #endif
    """
    void forbid "ASAN_POISON_MEMORY_REGION"(void* start, size_t size)

cdef enum:
    ALIGNMENT = 64  # bytes: a cache line, and the widest vector

cdef object FLOAT = np.dtype("f8"), INTEGER = np.dtype("i8")


cdef class Block:
    """One aligned allocation, filled with zeros. An array that views it keeps it alive."""
    cdef char* allocation
    cdef char* start
    cdef Py_ssize_t size  # bytes
    cdef str name  # None for work space, which is not saved
    cdef object dtype
    cdef bint optional  # whether NaN stands for "none" in it

    def __cinit__(self, str name, Py_ssize_t count, dtype, bint optional):
        self.name, self.dtype, self.optional, self.size = name, dtype, optional, count * dtype.itemsize
        self.allocation = <char*>PyMem_RawCalloc(self.size + ALIGNMENT, 1)
        if self.allocation == NULL:
            raise MemoryError
        cdef size_t skip = (-<size_t>self.allocation) % ALIGNMENT
        self.start = self.allocation + skip
        forbid(self.allocation, skip)  # or the padding would hide an overrun from AddressSanitizer
        forbid(self.start + self.size, ALIGNMENT - skip)

    def __dealloc__(self):
        PyMem_RawFree(self.allocation)

    def __getbuffer__(self, Py_buffer* view, int flags):
        PyBuffer_FillInfo(view, self, self.start, self.size, False, flags)

    cdef dict arrays(self):
        """Views of its contents by name: one for a plain array, and one for each field of a struct."""
        whole = np.frombuffer(self, self.dtype)
        if self.dtype.names is None:
            return {self.name: whole}
        return {f"{self.name}.{field}": whole[field] for field in self.dtype.names}


cdef list flatten(dict struct, str prefix):
    """(name, value) of each member of a struct, and of the structs inside it."""
    members = []
    for name, value in struct.items():
        members += flatten(value, f"{prefix}{name}.") if isinstance(value, dict) else [(prefix + name, value)]
    return members


@cache
def struct_dtype(members):
    """One dtype serves every struct of a type, since it takes more memory than most structs do."""
    return np.dtype(list(members))


cdef class Arena:
    """Owns aligned memory, and names the part of it that makes up the saved state."""

    def __init__(self):
        self.blocks, self.prefix = [], ""

    def within(self, str name):
        """The same arena, with `name` put before the names given to it."""
        cdef Arena inner = Arena()
        inner.blocks, inner.prefix = self.blocks, f"{self.prefix}{name}/"
        return inner

    @property
    def state(self):
        """Writable views of the saved arrays, by name. They are made on each call, to take no memory in between."""
        cdef Block block
        state = {}
        for block in self.blocks:
            for name, array in block.arrays().items() if block.name else ():
                if state.setdefault(name, array) is not array:
                    raise KeyError(f"two arrays are named {name}")
        return state

    @property
    def optional(self):
        """The names of the saved arrays in which NaN stands for "none"."""
        cdef Block block
        return {name for block in self.blocks if block.optional for name in block.arrays()}

    @property
    def nbytes(self):
        """All the memory that it holds: saved arrays, work space, constants, and its own records of them."""
        cdef Block block
        total = sys.getsizeof(self.blocks)
        for block in self.blocks:
            total += block.size + ALIGNMENT + sys.getsizeof(block)
        return total

    cdef void* allocate(self, str name, Py_ssize_t count, object dtype, bint optional) except NULL:
        """`count` zeros of any numeric dtype, such as "f4". They are saved under `name`, unless that is None."""
        cdef Block block = Block(name and sys.intern(self.prefix + name), count, np.dtype(dtype), optional)
        self.blocks.append(block)
        return block.start

    cdef double* floats(self, str name, Py_ssize_t count, bint optional=False) except NULL:
        """Saved doubles. Restored state may hold NaN in them only if they are `optional`."""
        return <double*>self.allocate(name, count, FLOAT, optional)

    cdef int64_t* integers(self, str name, Py_ssize_t count) except NULL:
        return <int64_t*>self.allocate(name, count, INTEGER, False)

    cdef void* structs(self, str name, size_t size, dict blank, Py_ssize_t count=1) except NULL:
        """`count` copies of the struct `blank`, each member of which is saved under the name `name.member`.

        Cython turns a struct into the dict that this takes. Its members must be int64_t, double, arrays of those, or
        structs of the same sort. Its doubles may be NaN. For example:

            self.clock = <Clock*>arena.structs("clock", sizeof(Clock), Clock(ticks=0, last_time=NAN))
        """
        members = flatten(blank, "")
        dtype = struct_dtype(tuple([
            (member, f"{np.asarray(value).dtype.kind}8", np.shape(value)) for member, value in members
        ]))
        if dtype.itemsize != size:
            raise TypeError(f"each member of the struct {name!r} must be an int64_t or a double")
        cdef void* start = self.allocate(name, count, dtype, True)
        self.latest()[...] = tuple([value for _, value in members])
        return start

    cdef object keep(self, str name, Py_ssize_t count, str dtype):
        """A saved array, for a kernel that works on memoryviews."""
        self.allocate(name, count, dtype, False)
        return self.latest()

    cdef double* scratch(self, Py_ssize_t count) except NULL:
        """Work space, which no step expects to find as it was left."""
        return <double*>self.allocate(None, count, FLOAT, False)

    cdef double* constants(self, object values) except NULL:
        flat = np.ravel(np.asarray(values, FLOAT))
        cdef double* start = self.scratch(len(flat))
        self.latest()[...] = flat
        return start

    cdef int64_t* indices(self, object values) except NULL:
        flat = np.ravel(np.asarray(values, INTEGER))
        cdef void* start = self.allocate(None, len(flat), INTEGER, False)
        self.latest()[...] = flat
        return <int64_t*>start

    def latest(self):
        """A view of the last allocation."""
        cdef Block block = self.blocks[len(self.blocks) - 1]
        return np.frombuffer(block, block.dtype)
