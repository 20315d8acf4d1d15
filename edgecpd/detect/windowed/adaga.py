"""ADAGA: Caldarelli, Wenk, Bauer and Krause, "Adaptive Gaussian Process Change Point Detection" (2022)."""

import math

import numpy as np

from edgecpd import validate
from edgecpd.arrays import Floats
from edgecpd.detect.windowed.engine import MAX_WINDOW, WindowedEngine
from edgecpd.errors import ConfigError
from edgecpd.kernels.arena import Arena
from edgecpd.kernels.windowed import Adaga, SparseGP

KERNELS = ("rbf", "matern52", "rq", "periodic", "linear")  # in the order of Family in cython_ext/covariance.pxd
APPROXIMATIONS = ("inducing", "qff", "exact")  # in the order of Approximation in cython_ext/windowed/sparse_gp.pxi
ONLY_KERNEL = {"qff": "rbf", "exact": "linear"}
DEFAULT_BASIS = {"inducing": 10, "qff": 15}  # the paper's: 10 inducing points, or 30 features
MAX_BASIS = 64  # a fit's cost grows with the square of this
MAX_SUBWINDOW = 256  # a test's cost grows with the cube of this
DEFAULT_WINDOW = 128  # a cap that alters no change in the paper's series

# Bounds on the hyperparameters, in z-scores of the window. The ceilings on the window's signal variance are the
# authors': they make its model pay for a change with noise, which is what the test then sees.
NOISE = (1e-6, 1e3)
SHAPE = (1e-3, 1e3)
INDUCING_LENGTHSCALE = (1e-3, 100.0)
FEATURE_LENGTHSCALE = (1e-2, 100.0)
INDUCING_VARIANCE = {"window": (1e-6, 1.4), "subwindow": (1e-6, 1e6)}
FEATURE_VARIANCE = {"window": (0.1**2, 1.4**2), "subwindow": (0.1**2, 1000.0**2)}
# The QFF likelihood has many peaks in the lengthscale. On the paper's real series, 40 starts find the same changes.
QFF_STARTS = (1.0, 0.5, 0.25)


def adaga(
    channels: int,
    *,
    kernel: str = "rbf",
    approximation: str | None = None,
    basis: int | None = None,
    subwindow: int = 15,
    delta: float = 0.6,
    batch: int = 1,
    window: int | None = None,
) -> "AdagaEngine":
    """Declares a change when the last few samples need a Gaussian process of their own, and not the window's.

    Args:
        kernel: The covariance function over time, one of `KERNELS`.
        approximation: "inducing" points, for any kernel; "qff", quadrature Fourier features of the RBF kernel; or
            "exact", for the linear kernel, whose default it is.
        basis: How many inducing points or quadrature nodes.
        subwindow: How many samples are tested. A change is placed at the first of them.
        delta: The bound on each test's probability of error. Smaller is more cautious.
        batch: How many samples pass between tests.
        window: The most samples that it keeps.
    """
    kernel = validate.choice("kernel", "rbf" if kernel == "gaussian" else kernel, KERNELS)
    if approximation is None:
        approximation = "exact" if kernel == "linear" else "inducing"
    approximation = validate.choice("approximation", approximation, APPROXIMATIONS)
    if ONLY_KERNEL.get(approximation, kernel) != kernel:
        raise ConfigError(
            f"approximation {approximation!r} needs kernel {ONLY_KERNEL[approximation]!r}, not {kernel!r}"
        )
    if approximation == "exact" and basis is not None:
        raise ConfigError("the exact linear kernel has no basis; leave it out, or set approximation to 'inducing'")
    basis = DEFAULT_BASIS.get(approximation, 1) if basis is None else validate.integer("basis", basis, 2, MAX_BASIS)
    subwindow = validate.integer("subwindow", subwindow, 3, MAX_SUBWINDOW)
    window = max(DEFAULT_WINDOW, 4 * subwindow) if window is None else window
    window = validate.integer("window", window, 2 * subwindow, MAX_WINDOW)
    batch = validate.integer("batch", batch, 1, window)
    delta = validate.number("delta", delta, 0, 1)
    validate.memory(8 * channels * (window + MAX_BASIS), "use fewer channels or a shorter window")

    arena = Arena()
    whole = sparse_gp(arena, kernel, approximation, basis, window, "window")
    recent = sparse_gp(arena, kernel, approximation, basis, subwindow, "subwindow")
    return AdagaEngine(Adaga(arena, whole, recent, window, channels, subwindow, batch, delta), f"gp({kernel})")


def sparse_gp(arena: Arena, kernel: str, approximation: str, basis: int, capacity: int, role: str) -> SparseGP:
    """The model of the "window" or of the "subwindow"."""
    if approximation == "inducing":
        bounds = [INDUCING_VARIANCE[role], NOISE, INDUCING_LENGTHSCALE, SHAPE]
    else:
        bounds = [FEATURE_VARIANCE[role], NOISE, FEATURE_LENGTHSCALE, SHAPE]
    rank, nodes, starts = basis, np.empty((0, 2)), np.ones(1)
    if approximation == "qff":
        nodes, starts = _quadrature(basis), np.array(QFF_STARTS)
        rank = 2 * len(nodes)
    family = KERNELS.index(kernel)
    return SparseGP(arena, family, APPROXIMATIONS.index(approximation), rank, capacity, np.array(bounds), nodes, starts)


def _quadrature(count: int) -> Floats:
    """The positive frequencies of a Gauss-Hermite rule for the unit RBF kernel, each with the weight of ±ω."""
    nodes, weights = np.polynomial.hermite.hermgauss(2 * count)
    return np.column_stack([math.sqrt(2) * nodes, 2 * weights / math.sqrt(math.pi)])[count:]


class AdagaEngine(WindowedEngine):
    """Forecasts with the process that it fits to the whole window."""

    _kernel: Adaga

    def _predict(self, mean: Floats, deviation: Floats) -> None:
        self._kernel.forecast(mean, deviation)
