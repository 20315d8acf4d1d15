"""BFGS with a backtracking line search, for a few dozen variables and a bounded number of evaluations."""

from dense cimport add_scaled, dot, set_identity, set_scaled
from libc.math cimport sqrt

# Gives the value at a point and writes the gradient there. Where it is undefined, gives infinity or NaN.
ctypedef double (*Objective)(void* context, const double* point, double* gradient) noexcept nogil


cdef struct Effort:
    int evaluations     # the most that may be made
    double tolerance    # it stops when the next step promises to gain less than this
    double stride       # the longest step


cdef inline Py_ssize_t minimize_space(Py_ssize_t size) noexcept nogil:
    """How many doubles of working space `minimize` needs."""
    return size * (size + 5)


cdef inline double minimize(
    Objective objective, void* context, double* point, Py_ssize_t size, Effort effort, double* space
) noexcept nogil:
    """Move `point` downhill, and return the value there."""
    cdef double* gradient = space
    cdef double* step = space + size
    cdef double* trial = space + 2 * size
    cdef double* turn = space + 3 * size     # the trial's gradient, then the change in gradient
    cdef double* image = space + 4 * size    # inverse @ turn
    cdef double* inverse = space + 5 * size  # the estimate of the inverse Hessian
    cdef double value = objective(context, point, gradient), reached, length, curvature, stretch
    cdef int evaluations = 1
    cdef Py_ssize_t i
    set_identity(inverse, 1, size)

    while True:
        for i in range(size):
            step[i] = -dot(inverse + i * size, gradient, size)
        length = sqrt(dot(step, step, size))
        if length > effort.stride:
            set_scaled(step, effort.stride / length, step, size)
        while True:
            if evaluations >= effort.evaluations or not dot(step, gradient, size) < -effort.tolerance:
                return value
            for i in range(size):
                trial[i] = point[i] + step[i]
            reached = objective(context, trial, turn)
            evaluations += 1
            if reached <= value + 1e-4 * dot(step, gradient, size):  # Armijo's condition
                break
            set_scaled(step, 0.25, step, size)

        value = reached
        for i in range(size):
            point[i], gradient[i], turn[i] = trial[i], turn[i], turn[i] - gradient[i]
        curvature = dot(step, turn, size)
        if curvature > 0:  # otherwise the update would not stay positive definite
            for i in range(size):
                image[i] = dot(inverse + i * size, turn, size)
            stretch = 1 + dot(turn, image, size) / curvature
            for i in range(size):
                add_scaled(inverse + i * size, (stretch * step[i] - image[i]) / curvature, step, size)
                add_scaled(inverse + i * size, -step[i] / curvature, image, size)
