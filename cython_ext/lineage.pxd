from libc.stdint cimport int64_t

from edgecpd.kernels.arena cimport Arena


cdef struct Node:
    int64_t id  # never reused; its remainder by the table's size is its place there
    int64_t parent  # the id of the segment before, or 0
    int64_t first_index
    int64_t model
    int64_t needed  # the id of the latest node known to descend from it


cdef class Lineage:
    cdef Node* nodes
    cdef int64_t* latest

    cdef Node* find(self, int64_t id) noexcept nogil
    cdef int64_t add(self, int64_t parent, int64_t first_index, int model) noexcept nogil
    cdef list ancestors(self, int64_t id)
