"""The stress that a slipping rectangle causes in an elastic half-space, after Okada (1992).

His frame has x along the strike, y level and to the left of it, and z up. The plane dips to the right. The displacement
is a sum over the rectangle's four corners, with alternating signs, of

    u = [ uA(x, y, z) − uA(x, y, −z) + uB(x, y, z) + z uC(x, y, z) ] × slip / 2π

The second term is the rectangle in an endless solid, the first is its image above the ground, and B and C free the
ground of traction. The functions below are the derivatives of those terms, from his Tables 7 to 9, with his symbols.
Each vector in the tables has its parts along the strike, up the dip, and normal to the plane.

Stress needs no logarithm or arctangent, only square roots and quotients, and that is what makes this quick.
"""

import math
from typing import NamedTuple

import numpy as np

from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.ruptures.coulomb.compiled import compiled, inlined

#: Both of Lamé's constants, λ and μ.
RIGIDITY_MPA = 30_000.0
#: (λ + μ) / (λ + 2μ)
ALPHA = 2 / 3
#: Slip is 1 m, and lengths are in km.
_SLIP_KM = 1e-3
#: The stress on a rectangle's edge is infinite. Adding the square of a millimetre to R² leaves it merely vast.
_SOFTENING_KM2 = 1e-12

#: The rows of an array of patches, which has a column for each. The first three are vectors, and take three rows each:
#: where the patch is on the map, in km; the direction of its strike; and the level direction to the left of that.
PLACE, STRIKE, LEFT, DEPTH, SIN_DIP, COS_DIP, SIN_RAKE, COS_RAKE, MOST_STRESS = 0, 3, 6, 9, 10, 11, 12, 13, 14

Vector = tuple[float, float, float]
#: The derivatives of a displacement by x, y and z.
Gradient = tuple[Vector, Vector, Vector]


class Corner(NamedTuple):
    """One corner of a rectangle or of its image, as seen from a point."""

    xi: float
    eta: float
    q: float
    #: ỹ and d̃
    y: float
    d: float
    #: Of the dip.
    sin: float
    cos: float
    R: float
    over_R: float
    over_R3: float
    X11: float
    X32: float
    X53: float
    Y11: float
    Y32: float
    Y53: float


@inlined
def _corner(x: float, y: float, d: float, to_end: float, to_edge: float, sin: float, cos: float) -> Corner:
    """The point is at x and y from the rectangle's centre, and d above it. The corner is at `to_end` and `to_edge`."""
    p, q = y * cos + d * sin, y * sin - d * cos
    xi, eta = x - to_end, p - to_edge
    R = math.sqrt(xi * xi + eta * eta + q * q + _SOFTENING_KM2)
    # R + ξ vanishes on the line that continues an edge towards −x. But X(ξ) + X(−ξ) is the same at both ends of that
    # edge, and cancels in the sum over corners. So −X(−ξ) can stand in for X(ξ) on that side, and likewise for η.
    x_side, p_side = math.copysign(1.0, x), math.copysign(1.0, p)
    along, up = x_side * xi, p_side * eta
    over_all = 1 / (R * (R + along) * (R + up))
    over_R, X11, Y11 = over_all * (R + along) * (R + up), over_all * (R + up), over_all * (R + along)
    return Corner(
        xi,
        eta,
        q,
        eta * cos + q * sin,
        eta * sin - q * cos,
        sin,
        cos,
        R,
        over_R,
        over_R * over_R * over_R,
        x_side * X11,
        x_side * (2 * R + along) * X11 * X11 * over_R,
        x_side * (8 * R * R + 9 * R * along + 3 * xi * xi) * X11 * X11 * X11 * over_R * over_R,
        p_side * Y11,
        p_side * (2 * R + up) * Y11 * Y11 * over_R,
        p_side * (8 * R * R + 9 * R * up + 3 * eta * eta) * Y11 * Y11 * Y11 * over_R * over_R,
    )


@inlined
def _e_f_g(corner: Corner) -> tuple[float, float, float, float, float, float]:
    """E, F and G for the derivatives by y, and then E', F' and G' for those by z."""
    xi, _, q, y, d, sin, cos, _, over_R, over_R3, X11, X32, _, _, Y32, _ = corner
    return (
        sin * over_R - y * q * over_R3,
        d * over_R3 + xi * xi * Y32 * sin,
        2 * X11 * sin - y * q * X32,
        cos * over_R + d * q * over_R3,
        y * over_R3 + xi * xi * Y32 * cos,
        2 * X11 * cos + d * q * X32,
    )


@inlined
def _part_a(corner: Corner) -> tuple[Gradient, Gradient]:
    """For strike slip, and for dip slip."""
    xi, eta, q, y, d, sin, cos, _, over_R, over_R3, X11, _, _, Y11, Y32, _ = corner
    E, F, G, Ez, Fz, Gz = _e_f_g(corner)
    a, b = (1 - ALPHA) / 2, ALPHA / 2
    strike_slip = (
        (-a * q * Y11 - b * xi * xi * q * Y32, -b * xi * q * over_R3, a * xi * Y11 + b * xi * q * q * Y32),
        (a * xi * Y11 * sin + d / 2 * X11 + b * xi * F, b * E, a * (cos * over_R + q * Y11 * sin) - b * q * F),
        (a * xi * Y11 * cos + y / 2 * X11 + b * xi * Fz, b * Ez, -a * (sin * over_R - q * Y11 * cos) - b * q * Fz),
    )
    dip_slip = (
        (-b * xi * q * over_R3, -q / 2 * Y11 - b * eta * q * over_R3, a * over_R + b * q * q * over_R3),
        (b * E, a * d * X11 + xi / 2 * Y11 * sin + b * eta * G, a * y * X11 - b * q * G),
        (b * Ez, a * y * X11 + xi / 2 * Y11 * cos + b * eta * Gz, -a * d * X11 - b * q * Gz),
    )
    return strike_slip, dip_slip


@inlined
def _part_b(corner: Corner) -> tuple[Gradient, Gradient]:
    """For strike slip, and for dip slip."""
    xi, eta, q, y, d, sin, cos, R, over_R, over_R3, X11, _, _, Y11, Y32, _ = corner
    E, F, G, Ez, Fz, Gz = _e_f_g(corner)
    over_Rd = 1 / (R + d)
    D11, over_cos, over_1_sin = over_R * over_Rd, 1 / cos, 1 / (1 + sin)
    J2, J5 = xi * y * over_Rd * D11, -(d + y * y * over_Rd) * D11
    if Y11 < 0:  # the point is on the far side of the image, which only a gentle dip allows
        K1, K3 = xi * (D11 - Y11 * sin) * over_cos, (q * Y11 - y * D11) * over_cos
        J3, J6 = (K1 - J2 * sin) * over_cos, (K3 - J5 * sin) * over_cos
    else:  # the same four with the cosine divided out, so that they lose no digits as the dip nears 90°
        t, scale, rest = cos * over_1_sin, Y11 * over_Rd, q * q + eta * (R + eta)
        K1, K3 = scale * xi * (y + R * t), scale * (q * R * t - rest)
        J3 = scale * xi * (y * (R * t - q) * over_Rd + R * over_1_sin)
        J6 = scale * (q * R * over_1_sin - (rest * (R * t - q) + R * sin * (R + eta) * (eta * t + q)) * over_Rd)
    K2, K4 = over_R + K3 * sin, xi * Y11 * cos - K1 * sin
    J1, J4 = J5 * cos - J6 * sin, -xi * Y11 - J2 * cos + J3 * sin
    a = (1 - ALPHA) / ALPHA * sin
    b = a * cos
    strike_slip = (
        (xi * xi * q * Y32 - a * J1, xi * q * over_R3 - a * J2, -xi * q * q * Y32 - a * J3),
        (-xi * F - d * X11 + a * (xi * Y11 + J4), -E + a * (over_R + J5), q * F - a * (q * Y11 - J6)),
        (-xi * Fz - y * X11 + a * K1, -Ez + a * y * D11, q * Fz + a * K2),
    )
    dip_slip = (
        (xi * q * over_R3 + b * J4, eta * q * over_R3 + q * Y11 + b * J5, -q * q * over_R3 + b * J6),
        (-E + b * J1, -eta * G - xi * Y11 * sin + b * J2, q * G + b * J3),
        (-Ez - b * K3, -eta * Gz - xi * Y11 * cos - b * xi * D11, q * Gz - b * K4),
    )
    return strike_slip, dip_slip


@inlined
def _u_c(corner: Corner, z: float) -> tuple[Vector, Vector]:
    """uC itself, from Table 6, since the derivative of z uC by z has it. For strike slip, and for dip slip."""
    xi, eta, q, y, d, sin, cos, _, over_R, over_R3, X11, X32, _, Y11, Y32, _ = corner
    a, b, c = 1 - ALPHA, ALPHA, d + z
    Z32 = sin * over_R3 - (q * cos - z) * Y32
    strike_slip = (
        a * xi * Y11 * cos - b * xi * q * Z32,
        a * (cos * over_R + 2 * q * Y11 * sin) - b * c * q * over_R3,
        a * q * Y11 * cos - b * (c * eta * over_R3 - z * Y11 + xi * xi * Z32),
    )
    dip_slip = (
        a * cos * over_R - q * Y11 * sin - b * c * q * over_R3,
        a * y * X11 - b * c * eta * q * X32,
        -d * X11 - xi * Y11 * sin - b * c * (X11 - q * q * X32),
    )
    return strike_slip, dip_slip


@inlined
def _part_c(corner: Corner, z: float) -> tuple[Gradient, Gradient]:
    """For strike slip, and for dip slip."""
    xi, eta, q, y, d, sin, cos, _, over_R, over_R3, X11, X32, X53, Y11, Y32, Y53 = corner
    a, b, c, h = 1 - ALPHA, ALPHA, d + z, q * cos - z
    three_over_R5 = 3 * over_R3 * over_R * over_R
    Z32, Z53 = sin * over_R3 - h * Y32, sin * three_over_R5 - h * Y53
    Y0, Z0 = Y11 - xi * xi * Y32, Z32 - xi * xi * Z53
    P, Pz = cos * over_R3 + q * Y32 * sin, sin * over_R3 - q * Y32 * cos
    # These have no symbols in the paper, but each comes several times.
    zs, cq, cd, y0 = z * Y32 + Z32 + Z0, c * q * three_over_R5, (c + d) * over_R3, y * over_R3 - Y0 * cos
    sine_term, cosine_term = cd * sin - y * cq, cd * cos + d * cq
    Q, Qz = c * d * three_over_R5 - zs * sin, c * y * three_over_R5 - zs * cos + q * Y32
    strike_slip = (
        (
            a * Y0 * cos - b * q * Z0,
            -a * xi * (cos * over_R3 + 2 * q * Y32 * sin) + b * xi * cq,
            -a * xi * q * Y32 * cos + b * xi * (c * eta * three_over_R5 - zs),
        ),
        (
            -a * xi * P * cos - b * xi * Q,
            2 * a * (d * over_R3 - Y0 * sin) * sin - y * over_R3 * cos - b * (sine_term - eta * over_R3),
            -a * q * over_R3 + y0 * sin + b * (cosine_term - (Y0 * cos + q * Z0) * sin),
        ),
        (
            a * xi * Pz * cos - b * xi * Qz,
            2 * a * y0 * sin + d * over_R3 * cos - b * cosine_term,
            y0 * cos - b * (sine_term - Y0 * sin * sin + q * Z0 * cos),
        ),
    )
    dip_slip = (
        (
            -a * xi * over_R3 * cos + xi * q * Y32 * sin + b * xi * cq,
            -a * y * over_R3 + b * eta * cq,
            d * over_R3 - Y0 * sin + b * (c * over_R3 - q * cq),
        ),
        (
            -a * eta * over_R3 + Y0 * sin * sin - b * sine_term,
            a * (X11 - y * y * X32) - b * c * ((d + 2 * q * cos) * X32 - y * eta * q * X53),
            xi * P * sin + y * d * X32 + b * c * ((y + 2 * q * sin) * X32 - y * q * q * X53),
        ),
        (
            -q * over_R3 + Y0 * sin * cos - b * cosine_term,
            a * y * d * X32 - b * c * ((y - 2 * q * sin) * X32 + d * eta * q * X53),
            -xi * Pz * sin + X11 - d * d * X32 - b * c * ((d - 2 * q * cos) * X32 - d * q * q * X53),
        ),
    )
    return strike_slip, dip_slip


@inlined
def _mixed(first: Vector, of_first: float, second: Vector, of_second: float) -> Vector:
    return (
        first[0] * of_first + second[0] * of_second,
        first[1] * of_first + second[1] * of_second,
        first[2] * of_first + second[2] * of_second,
    )


@inlined
def _along_the_rake(both: tuple[Gradient, Gradient], sin_rake: float, cos_rake: float) -> Gradient:
    strike_slip, dip_slip = both
    return (
        _mixed(strike_slip[0], cos_rake, dip_slip[0], sin_rake),
        _mixed(strike_slip[1], cos_rake, dip_slip[1], sin_rake),
        _mixed(strike_slip[2], cos_rake, dip_slip[2], sin_rake),
    )


@inlined
def _upright(of_a_and_b: Vector, of_c: Vector, sin: float, cos: float) -> Vector:
    """The sum of two of the tables' vectors, with its parts along x, y and z. Those of C have z the other way up."""
    both, opposed = _mixed(of_a_and_b, 1.0, of_c, 1.0), _mixed(of_a_and_b, 1.0, of_c, -1.0)
    return both[0], both[1] * cos - both[2] * sin, opposed[1] * sin + opposed[2] * cos


@inlined
def _gradient(real: Corner, image: Corner, z: float, sin_rake: float, cos_rake: float) -> Gradient:
    """The derivatives of the bracket in this module's heading, at one corner."""
    R = _along_the_rake(_part_a(real), sin_rake, cos_rake)
    A = _along_the_rake(_part_a(image), sin_rake, cos_rake)
    B = _along_the_rake(_part_b(image), sin_rake, cos_rake)
    C = _along_the_rake(_part_c(image, z), sin_rake, cos_rake)
    strike_slip, dip_slip = _u_c(image, z)
    uC, sin, cos = _mixed(strike_slip, cos_rake, dip_slip, sin_rake), real.sin, real.cos
    # The real rectangle's term is a function of −z, so its derivative by z has the other sign.
    return (
        _upright(
            _mixed(_mixed(A[0], 1.0, B[0], 1.0), 1.0, R[0], -1.0), (z * C[0][0], z * C[0][1], z * C[0][2]), sin, cos
        ),
        _upright(
            _mixed(_mixed(A[1], 1.0, B[1], 1.0), 1.0, R[1], -1.0), (z * C[1][0], z * C[1][1], z * C[1][2]), sin, cos
        ),
        _upright(_mixed(_mixed(A[2], 1.0, B[2], 1.0), 1.0, R[2], 1.0), _mixed(C[2], z, uC, 1.0), sin, cos),
    )


@inlined
def _dot(first: Vector, second: Vector) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


@inlined
def _coulomb(gradient: Gradient, normal: Vector, slip: Vector, friction: float) -> float:
    """ΔCFF = u·σ·n + friction × n·σ·n, in units of the rigidity. By Hooke's law, σ = λ tr(∇u) I + μ (∇u + ∇uᵀ)."""
    by_x, by_y, by_z = gradient
    way = _mixed(slip, 1.0, normal, friction)
    return (
        friction * (by_x[0] + by_y[1] + by_z[2])
        + _dot(way, (_dot(by_x, normal), _dot(by_y, normal), _dot(by_z, normal)))
        + _dot(normal, (_dot(by_x, way), _dot(by_y, way), _dot(by_z, way)))
    )


@inlined
def _vector(patches: Floats, row: int, patch: int) -> Vector:
    return patches[row, patch], patches[row + 1, patch], patches[row + 2, patch]


@compiled
def stress_of_a_patch(
    sources: Floats, source: int, receivers: Floats, length_km: float, width_km: float, friction: float, found: Floats
) -> None:
    """Find the Coulomb stress change at the centres of some patches, when one slips by 1 m along its rake.

    Args:
        sources: An array of patches.
        source: The place in it of the one that slips.
        receivers: Another array of patches, or the same.
        length_km: The size of the source along its strike.
        width_km: Its size down its dip.
        friction: The coefficient of friction on the receivers.
        found: The stresses are put here, in MPa.
    """
    origin, x_axis, y_axis = (
        _vector(sources, PLACE, source),
        _vector(sources, STRIKE, source),
        _vector(sources, LEFT, source),
    )
    depth, sin, cos = _vector(sources, DEPTH, source)
    sin_rake, cos_rake = sources[SIN_RAKE, source], sources[COS_RAKE, source]
    for receiver in range(len(found)):
        found[receiver] = 0.0
    for corner in range(4):
        to_end, to_edge = (corner // 2 - 0.5) * length_km, (corner % 2 - 0.5) * width_km
        scale = math.copysign(RIGIDITY_MPA * _SLIP_KM / (2 * math.pi), to_end * to_edge)
        for receiver in range(len(found)):
            offset = _mixed(_vector(receivers, PLACE, receiver), 1.0, origin, -1.0)
            x, y, z = _dot(offset, x_axis), _dot(offset, y_axis), -receivers[DEPTH, receiver]
            real = _corner(x, y, depth + z, to_end, to_edge, sin, cos)
            image = _corner(x, y, depth - z, to_end, to_edge, sin, cos)

            strike = _vector(receivers, STRIKE, receiver)
            ahead, aside = _dot(strike, x_axis), _dot(strike, y_axis)
            sin_dip, cos_dip = receivers[SIN_DIP, receiver], receivers[COS_DIP, receiver]
            up_dip = (-aside * cos_dip, ahead * cos_dip, sin_dip)
            into_hanging_wall = (aside * sin_dip, -ahead * sin_dip, cos_dip)
            slip = _mixed((ahead, aside, 0.0), receivers[COS_RAKE, receiver], up_dip, receivers[SIN_RAKE, receiver])
            found[receiver] += scale * _coulomb(
                _gradient(real, image, z, sin_rake, cos_rake), into_hanging_wall, slip, friction
            )


@compiled
def own_stress(patches: Floats, size_km: float, friction: float) -> Floats:
    """Return the Coulomb stress change in MPa that each square patch causes at its own centre.

    Args:
        patches: An array of patches.
        size_km: The length of their sides.
        friction: The coefficient of friction.
    """
    found, alone, one = np.empty(patches.shape[1]), np.empty((len(patches), 1)), np.empty(1)
    for patch in range(len(found)):
        for row in range(len(patches)):
            alone[row, 0] = patches[row, patch]
        stress_of_a_patch(patches, patch, alone, size_km, size_km, friction, one)
        found[patch] = one[0]
    return found


@compiled
def add_up_stress(
    sources: Floats,
    source_subsection: Integers,
    receivers: Floats,
    receiver_starts: Integers,
    own_place: int,
    size_km: float,
    friction: float,
    sums: Floats,
) -> None:
    """Add up what each square patch of some subsections does to each patch of others.

    Args:
        sources: The patches that slip.
        source_subsection: The subsection that each is on, from 0.
        receivers: The patches that feel it.
        receiver_starts: The place of the first patch of each of their subsections, and then their number.
        own_place: Where the sources come among the receivers, or −1. A patch's effect on itself is left out.
        size_km: The length of the patches' sides.
        friction: The coefficient of friction.
        sums: For each receiving subsection and each slipping one, the stress in MPa is added to `sums[0]`, and the
            number of pairs in which it is not negative to `sums[1]`.
    """
    found = np.empty(receivers.shape[1])
    for source in range(sources.shape[1]):
        stress_of_a_patch(sources, source, receivers, size_km, size_km, friction, found)
        itself = own_place + source if own_place >= 0 else -1
        for subsection in range(len(receiver_starts) - 1):
            total, positive = 0.0, 0
            for receiver in range(receiver_starts[subsection], receiver_starts[subsection + 1]):
                if receiver != itself:
                    most = receivers[MOST_STRESS, receiver]
                    total += min(max(found[receiver], -most), most)
                    positive += found[receiver] >= 0
            sums[0, subsection, source_subsection[source]] += total
            sums[1, subsection, source_subsection[source]] += positive
