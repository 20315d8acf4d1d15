from libc.stdint cimport int64_t

from edgecpd.kernels.records cimport Records

from breach cimport Breach, Profile, Tuning

cdef enum:
    WOBBLES = 24  # The noise is measured over this many points,
    NOISE_STRIDE = 8  # and again after this many.
    STRIDES = 3
    SWITCHES = 16  # The pace of cycling is measured over this many switches, which is half as many cycles.

cdef enum Figure:
    STILLNESS  # Seconds since the readings last moved.
    NOISE  # The median distance of a point from the line through its two neighbours.
    PACE  # Cycles a second.
    FIGURES


cdef struct MotionState:
    int64_t points  # How many points it has taken.
    double moved  # The clock when a reading last differed from the one before.
    int64_t repeats  # How many points have come since then.
    double before[2]  # The two points before the latest, the later one first.
    double wobbles[WOBBLES]  # A ring of the distances whose median is the noise.
    double strides[STRIDES]  # A ring of the clock at the start of each stride.
    int64_t side  # 1 or -1, as the signal was last well above or well below its centre.
    double turn
    int64_t switches  # How often it has changed sides.
    double switched[SWITCHES]  # A ring of the clock at those changes.
    double usual[<int>FIGURES]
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
