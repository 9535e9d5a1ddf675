"""Functions of the diffusion matrix Z = r·(second difference), at a cost that does not depend on r = D·Δt/Δx².

exp(z) ≈ Re Σ w/(p − z) for all z ≤ 0, with four complex poles p. Solving (p − Z)u = b on an endless line gives
u = (F + B − b)/√(p(p + 4r)), where F[j] = b[j] + ρ·F[j−1] runs forwards and B likewise backwards. The walls only
decide what F and B come in with. The four poles share one vector, as real and imaginary parts.
"""

import cmath

import numpy as np

from srcm_xr.engine.jit import Floats, inlined, lanes, routine
from srcm_xr.engine.jit.lanes import Lanes
from srcm_xr.engine.pde.field import TINY, Field

# A least-squares fit on z ≤ 0 that is exact to second order at 0. Its largest error is 3.2e-8.
POLES = np.array([3.406234 + 1.195409j, 2.474409 + 3.607348j, 0.444978 + 6.099457j, -3.240275 + 8.817016j])
WEIGHTS = np.array(
    [
        4.369030244537762 + 22.97528579036979j,
        -5.801244315572051 - 8.985379390543411j,
        1.4979502234823956 + 1.0865977537966152j,
        -0.0657546764918755 - 0.030057272931499845j,
    ]
)

# Where a species' filter keeps each of its complex vectors, and the r that they are for.
PHI_1, PHI_2, _DECAY, _ACROSS, _ECHOES, _R = range(0, 48, 8)
# Keeps a sweep's tail from decaying into denormal numbers.
_FLOOR = TINY * 1e-50

_load, _spread = lanes.of_width(4)
Complex = tuple[Lanes, Lanes]


@routine
def tune(f: Field, s: int, r: float) -> None:
    coefficients = f.filters[s]
    if coefficients[_R] == r:
        return
    coefficients[_R] = r
    for lane in range(4):
        p = POLES[lane]
        root = cmath.sqrt(p) * cmath.sqrt(p + 4 * r)
        decay = 2 * r / (p + 2 * r + root)
        across = _power(decay, f.cells)
        round_trip = across if f.periodic else f.left_mirror * f.right_mirror * across * across
        phi_1 = WEIGHTS[lane] / (p * root)
        for at, value in (
            (PHI_1, phi_1),
            (PHI_2, phi_1 / p),
            (_DECAY, decay),
            (_ACROSS, across),
            (_ECHOES, 1 / (1 - round_trip)),
        ):
            coefficients[at + lane], coefficients[at + 4 + lane] = value.real, value.imag


@routine
def propagate(f: Field, s: int, function: int, b: Floats, result: Floats) -> None:
    """Add φ(Z)·b to result, for φ₁(z) = (eᶻ − 1)/z or φ₂(z) = (φ₁(z) − 1)/z."""
    last = f.cells - 1
    decay, weight = _coefficient(f, s, _DECAY), _coefficient(f, s, function)
    forward = backward = (_spread(0.0), _spread(0.0))
    for j in range(f.cells):
        forward, backward = _fed(_times(decay, forward), b[j]), _fed(_times(decay, backward), b[last - j])
    forward, backward = _coming_in(f, s, forward, backward)
    for j in range(f.cells):
        forward, backward = _fed(_times(decay, forward), b[j]), _times(decay, backward)
        result[j] += lanes.total(_times(weight, forward)[0])
        result[last - j] += lanes.total(_times(weight, backward)[0])
        backward = _fed(backward, b[last - j])


@inlined
def _coming_in(f: Field, s: int, forward: Complex, backward: Complex) -> tuple[Complex, Complex]:
    """What the sweeps start with, from what they end with when they start with nothing: the sum of all images."""
    across, echoes = _coefficient(f, s, _ACROSS), _coefficient(f, s, _ECHOES)
    if f.periodic:
        return _times(echoes, forward), _times(echoes, backward)
    left = _mirrored(f.left_mirror, _times(echoes, _plus(backward, _mirrored(f.right_mirror, _times(across, forward)))))
    return left, _mirrored(f.right_mirror, _plus(forward, _times(across, left)))


@inlined
def _coefficient(f: Field, s: int, at: int) -> Complex:
    return _load(f.filters[s], at), _load(f.filters[s], at + 4)


@inlined
def _times(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@inlined
def _plus(a: Complex, b: Complex) -> Complex:
    return a[0] + b[0], a[1] + b[1]


@inlined
def _mirrored(sign: float, a: Complex) -> Complex:
    return sign * a[0], sign * a[1]


@inlined
def _fed(a: Complex, value: float) -> Complex:
    return a[0] + (value + _FLOOR), a[1]


@inlined
def _power(base: complex, exponent: int) -> complex:
    result = 1 + 0j
    while exponent:
        result, base, exponent = result * base if exponent & 1 else result, base * base, exponent >> 1
    return result
