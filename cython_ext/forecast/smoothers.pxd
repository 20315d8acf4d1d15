from edgecpd.kernels.arena cimport Arena


cdef struct Smoother:
    double memory  # in steps: how much of the past the averages hold, which grows to the smoother's time constant
    double mean  # the exponentially weighted average of the values
    double age  # in steps: the same average of their ages
    double older_mean  # the same average of `mean`
    double older_age  # in steps: the age of what `older_mean` holds
    double departure  # the same average of each value less its profile
    double distance  # the usual distance of the signal from the level that the two averages give


cdef struct Reading:
    double value
    double median  # of the last three values, which tells a jump from a spike
    double departure  # the value less its profile, or 0
    double elapsed  # steps since the last reading
    double recent_step  # the mean distance between the last few medians
    double rate  # one over the number of readings so far


cdef class Smoothers:
    cdef int count
    cdef Smoother* each  # the fastest first

    cdef void clear(self) noexcept nogil
    cdef void add(self, Reading reading) noexcept nogil
    cdef bint has_left(self, double level) noexcept nogil
    cdef bint has_left_profile(self) noexcept nogil
    cdef double line(self, int number, double horizon, double ahead) noexcept nogil
