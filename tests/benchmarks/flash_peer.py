"""The isothermal flash by hand. Its temperature is fixed, so thermo's properties are constants.

With L moles of liquid and g = (gas volume)/RT, Raoult's law gives x = n/(L + Psat·g). That leaves
two unknowns, for Σx = 1 and for the volume.
"""

import math

import casadi as ca
import numpy as np
from solvers import Dae, Ode

PSAT = (339707.80654527695, 129925.48324962737, 51373.84712649187)  # Pa
VOLUME = (0.00012758178335105518, 0.0001423889433604668, 0.00015807168538731903)  # m³/mol
MASS = (0.07214878, 0.08617536, 0.10020194)  # kg/mol
RT, AREA = 8.31446261815324 * 350, math.pi / 4
START, GUESS = np.array([1500.0, 2200.0, 3500.0]), (7150.0, 3.3e-4)
TIMES = np.linspace(0, 1500, 301)
(p1, p2, p3), (v1, v2, v3), (m1, m2, m3) = PSAT, VOLUME, MASS


def split(n1, n2, n3, L, g):
    """Newton's method, on floats or on arrays."""
    for _ in range(20):
        d1, d2, d3 = L + p1 * g, L + p2 * g, L + p3 * g
        x1, x2, x3 = n1 / d1, n2 / d2, n3 / d3
        s1, s2, s3 = x1 / d1, x2 / d2, x3 / d3
        v = x1 * v1 + x2 * v2 + x3 * v3
        total, room = x1 + x2 + x3 - 1, L * v + g * RT - 2
        a, b = -s1 - s2 - s3, -s1 * p1 - s2 * p2 - s3 * p3
        c = v - L * (s1 * v1 + s2 * v2 + s3 * v3)
        d = RT - L * (s1 * v1 * p1 + s2 * v2 * p2 + s3 * v3 * p3)
        determinant = a * d - b * c
        L, g = L - (d * total - b * room) / determinant, g - (a * room - c * total) / determinant
        left = abs(total) + abs(room)
        # Convergence is quadratic, so the step just taken leaves the square of this.
        if (left if type(left) is float else left.max()) < 1e-5:
            break
    return L, g


def drum(n1, n2, n3, L, g):
    x1, x2, x3 = n1 / (L + p1 * g), n2 / (L + p2 * g), n3 / (L + p3 * g)
    P = x1 * p1 + x2 * p2 + x3 * p3
    head = 9.80665 / AREA * L * (x1 * m1 + x2 * m2 + x3 * m3)
    level = L * (x1 * v1 + x2 * v2 + x3 * v3) / AREA
    return P, level, 1e-4 * (P - 1e5), 1.8e-4 * (P + head - 1e5), x1, x2, x3


def balances(feed, P, level, vent, drain, x1, x2, x3):
    per_pascal = vent / P
    return (
        0.3 * feed - x1 * (drain + per_pascal * p1),
        0.3 * feed - x2 * (drain + per_pascal * p2),
        0.4 * feed - x3 * (drain + per_pascal * p3),
    )


def in_numpy():
    last = GUESS

    def fed(feed):
        def rates(t, state):
            nonlocal last
            n = state.tolist()
            last = split(*n, *last)
            return balances(feed, *drum(*n, *last))

        return rates

    stretches = [(600, fed(10.0)), (1500, fed(11.0))]
    return Ode(stretches, START, START, lambda n: drum(*n, *split(*n, *GUESS)))


def in_casadi():
    n, scaled, feed = ca.SX.sym("n", 3), ca.SX.sym("z", 2), ca.SX.sym("feed")
    L, g = (scaled * GUESS).elements()
    results = drum(*n.elements(), L, g)
    constraints = ca.vertcat(sum(results[4:]) - 1, results[1] * AREA + g * RT - 2)
    ode = ca.vcat(balances(feed, *results))
    equations = {"x": n, "z": scaled, "u": feed, "ode": ode, "alg": constraints}
    z0 = np.divide(split(*START.tolist(), *GUESS), GUESS)
    inputs = {"x0": START, "z0": z0, "u": np.where(TIMES <= 600, 10.0, 11.0)}
    sizes = np.append(START, [1, 1])
    return Dae(equations, inputs, sizes, lambda n, z: drum(*n, z[0] * GUESS[0], z[1] * GUESS[1]))
