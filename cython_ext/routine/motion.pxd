from libc.stdint cimport int64_t

from edgecpd.kernels.records cimport Records

from breach cimport Breach, Profile, Tuning

cdef enum:
    NOISE_STRIDE = 8  # The noise is measured each time that this many points have come.
    STRIDES = 3  # It is measured over this many strides.
    WOBBLES = STRIDES * NOISE_STRIDE
    SWITCHES = 16  # The pace of cycling is measured over this many switches, which is half as many cycles.

cdef enum Figure:
    STILLNESS  # Seconds since the readings last moved.
    NOISE  # The standard deviation of the noise from one point to the next.
    PACE  # Cycles a second.
    FIGURES


cdef struct MotionState:
    int64_t points  # How many points it has taken.
    double moved  # The clock when a reading last differed from the one before.
    int64_t repeats  # How many points have come since then.
    double before[2]  # The two points before the latest, the later one first.
    double wobbles[WOBBLES]  # A ring of how far each point stood out beyond both its neighbours.
    double strides[STRIDES]  # A ring of the clock at the start of each stride.
    int64_t rising  # Whether the signal's latest large swing was upward.
    double turn  # The farthest value of that swing.
    int64_t switches  # How often it has swung the other way.
    double switched[SWITCHES]  # A ring of the clock at those switches.
    double usual[<int>FIGURES]  # The record of each figure.
    double limits[<int>FIGURES]


cdef class Motion:
    cdef Tuning tuning
    cdef MotionState* state
    cdef Records records
    cdef Breach* breaches  # One for each figure.

    cdef inline void note_move(self, double now) noexcept nogil:
        self.state.moved, self.state.repeats = now, 0

    cdef void take(self, double value, double now, const Profile* profile) noexcept nogil
    cdef void measure_noise(self, double wobble, double now, const Profile* profile) noexcept nogil
    cdef void measure_pace(self, double value, double now, const Profile* profile) noexcept nogil
    cdef void judge(self, Figure figure, double seen, double since, double now, const Profile* profile) noexcept nogil
    cdef void refresh(self, const Profile* profile) noexcept nogil
    cdef void end_incident(self, bint forget) noexcept nogil
