"""Models that several test files and benchmarks share."""

import numpy as np

import procsim as ps


def draining_tank(k=0.5):
    """h = (2 - k t / 2)**2 until it is empty."""
    m = ps.Model()
    h, q = m.variable("h", initial=4), m.variable("q", guess=1)
    m.add(ps.der(h) == -q, name="balance")
    m.add(q == m.parameter("k", k) * ps.sqrt(h), name="outflow")
    return m


def integrator(rate=0.0, **declared):
    """y' = u, for a parameter u."""
    m = ps.Model()
    y = m.variable("y", initial=0, **declared)
    m.add(ps.der(y) == m.parameter("u", rate))
    return m


def pendulum(**start):
    """Unit length and mass, g = 9.81. Initial conditions or ("guess", value) by name."""
    m = ps.Model()

    def declare(name):
        given = start.get(name)
        if isinstance(given, tuple):
            return m.variable(name, guess=given[1])
        return m.variable(name, initial=given)

    x, y, u, v, tension = map(declare, ["x", "y", "u", "v", "tension"])
    m.add(ps.der(x) == u)
    m.add(ps.der(y) == v)
    m.add(ps.der(u) == -tension * x)
    m.add(ps.der(v) == -tension * y - 9.81)
    m.add(x**2 + y**2 == 1, name="rod")
    return m


def tanks_in_series(count):
    """Total residence time 1, and a unit step in the feed."""
    m = ps.Model()
    upstream = m.parameter("feed", 1)
    for i in range(count):
        c = m.variable(f"c{i}", initial=0)
        m.add(ps.der(c) == count * (upstream - c))
        upstream = c
    return m


def exothermic_cstr(coolant=300, initial=(0.5, 350)):
    """Seborg, Edgar, Mellichamp and Doyle, Process Dynamics and Control, Example 2.5."""
    m = ps.Model()
    c, T = m.variable("cA", initial=initial[0]), m.variable("T", initial=initial[1])
    Tc = m.parameter("Tc", coolant)
    k = 7.2e10 * ps.exp(-8750 / T)
    m.add(ps.der(c) == (1 - c) - k * c)
    m.add(ps.der(T) == (350 - T) + 5e4 * k * c / 239 + 5e4 * (Tc - T) / 23900)
    return m


# Four problems of Mazzia and Magherini's Test Set for IVP Solvers, with its reference solutions.
# Each returns the model, the end time, a fitting atol and the final values.


def akzo_nobel():
    m = ps.Model()
    starts = [0.444, 0.00123, 0, 0.007, 0, None]
    y1, y2, y3, y4, y5, y6 = (m.variable(f"y{i + 1}", initial=v) for i, v in enumerate(starts))
    r1, r2, r3 = 18.7 * y1**4 * ps.sqrt(y2), 0.58 * y3 * y4, 0.58 / 34.4 * y1 * y5
    r4, r5 = 0.09 * y1 * y4**2, 0.42 * y6**2 * ps.sqrt(y2)
    m.add(ps.der(y1) == -2 * r1 + r2 - r3 - r4)
    m.add(ps.der(y2) == -r1 / 2 - r4 - r5 / 2 + 3.3 * (0.9 / 737 - y2))
    m.add(ps.der(y3) == r1 - r2 + r3)
    m.add(ps.der(y4) == -r2 + r3 - 2 * r4)
    m.add(ps.der(y5) == r2 - r3 + r5)
    m.add(115.83 * y1 * y4 - y6 == 0)
    final = [0.1150794920661702, 1.203831471567715e-3, 0.1611562887407974]
    final += [3.656156421249283e-4, 1.708010885264404e-2, 4.873531310307455e-3]
    return m, 180, 1e-12, {f"y{i + 1}": value for i, value in enumerate(final)}


def robertson():
    m = ps.Model()
    y1, y2, y3 = (m.variable(f"y{i + 1}", initial=v) for i, v in enumerate([1, 0, 0]))
    m.add(ps.der(y1) == -0.04 * y1 + 1e4 * y2 * y3)
    m.add(ps.der(y2) == 0.04 * y1 - 1e4 * y2 * y3 - 3e7 * y2**2)
    m.add(y1 + y2 + y3 - 1 == 0)
    final = {"y1": 2.083340149701255e-8, "y2": 8.333360770334713e-14, "y3": 0.9999999791665050}
    return m, 1e11, 1e-20, final


def transistor_amplifier():
    m = ps.Model()
    starts = [0, 3, 3, 6, 3, 3, 6, 0]
    y = [None, *(m.variable(f"y{i + 1}", initial=v) for i, v in enumerate(starts))]
    d = [None, *map(ps.der, y[1:])]
    C = [None, *(m.parameter(f"C{k}", k * 1e-6) for k in range(1, 6))]
    R, Ub, alpha = 9000, 6, 0.99
    g1, g2 = (1e-6 * (ps.exp(x / 0.026) - 1) for x in (y[2] - y[3], y[5] - y[6]))
    m.add(C[1] * (d[2] - d[1]) == (y[1] - 0.1 * ps.sin(200 * np.pi * m.t)) / 1000)
    m.add(C[1] * (d[1] - d[2]) == y[2] / R + (y[2] - Ub) / R + (1 - alpha) * g1)
    m.add(-C[2] * d[3] == y[3] / R - g1)
    m.add(C[3] * (d[5] - d[4]) == (y[4] - Ub) / R + alpha * g1)
    m.add(C[3] * (d[4] - d[5]) == y[5] / R + (y[5] - Ub) / R + (1 - alpha) * g2)
    m.add(-C[4] * d[6] == y[6] / R - g2)
    m.add(C[5] * (d[8] - d[7]) == (y[7] - Ub) / R + alpha * g2)
    m.add(C[5] * (d[7] - d[8]) == y[8] / R)
    final = [-5.562145012262709e-3, 3.006522471903042, 2.849958788608128, 2.926422536206241]
    final += [2.704617865010554, 2.761837778393145, 4.770927631616772, 1.236995868091548]
    return m, 0.2, 1e-10, {f"y{i + 1}": value for i, value in enumerate(final)}


def car_axis():
    m = ps.Model()
    table = {
        "xl": (0, 4.934557842754028e-2),
        "yl": (0.5, 0.4969894602301712),
        "xr": (1, 1.041742524885422),
        "yr": (0.5, 0.3739110272653613),
        "ul": (-0.5, -7.705836840409724e-2),
        "vl": (0, 7.446866587237786e-3),
        "ur": (-0.5, 1.755681575372322e-2),
        "vr": (0, 0.7703410437792520),
        "l1": (0, -4.736886590848933e-3),
        "l2": (0, -1.104680331257344e-3),
    }
    xl, yl, xr, yr, ul, vl, ur, vr, l1, l2 = (m.variable(n, initial=v[0]) for n, v in table.items())
    yb = 0.1 * ps.sin(10 * m.t)
    xb, mass = ps.sqrt(1 - yb**2), 10 * 0.01**2 / 2
    Ll, Lr = ps.sqrt(xl**2 + yl**2), ps.sqrt((xr - xb) ** 2 + (yr - yb) ** 2)
    m.add([ps.der(xl) == ul, ps.der(yl) == vl, ps.der(xr) == ur, ps.der(yr) == vr])
    m.add(mass * ps.der(ul) == (0.5 - Ll) * xl / Ll + l1 * xb + 2 * l2 * (xl - xr))
    m.add(mass * ps.der(vl) == (0.5 - Ll) * yl / Ll + l1 * yb + 2 * l2 * (yl - yr) - mass)
    m.add(mass * ps.der(ur) == (0.5 - Lr) * (xr - xb) / Lr - 2 * l2 * (xl - xr))
    m.add(mass * ps.der(vr) == (0.5 - Lr) * (yr - yb) / Lr - 2 * l2 * (yl - yr) - mass)
    m.add(xb * xl + yb * yl == 0)
    m.add((xl - xr) ** 2 + (yl - yr) ** 2 == 1)
    return m, 3, 1e-10, {name: values[1] for name, values in table.items()}


def correct_digits(problem, rtol=1e-8):
    """The Test Set's measure: minus log10 of the largest relative error at the end."""
    model, end, atol, final = problem()
    run = model.simulate(end, rtol=rtol, atol=atol)
    worst = max(abs(run.final[name] / value - 1) for name, value in final.items())
    return -np.log10(worst), run


PINENE_TIMES = [1230, 3060, 4920, 7800, 10680, 15030, 22620, 36420]
PINENE = {
    "y1": [88.35, 76.4, 65.1, 50.4, 37.5, 25.9, 14.0, 4.5],
    "y2": [7.3, 15.6, 23.1, 32.9, 42.7, 49.1, 57.4, 63.1],
    "y3": [2.3, 4.5, 5.3, 6.0, 6.0, 5.9, 5.1, 3.8],
    "y4": [0.4, 0.7, 1.1, 1.5, 1.9, 2.2, 2.6, 2.9],
    "y5": [1.75, 2.8, 5.8, 9.3, 12.0, 17.0, 21.0, 25.7],
}


def pinene(guess=1e-4):
    """The model of Box, Hunter, MacGregor and Erjavec (1973), for Fuguitt and Hawkins' data."""
    m = ps.Model()
    y1, y2, y3, y4, y5 = (m.variable(name, initial=100 * (name == "y1")) for name in PINENE)
    k1, k2, k3, k4, k5 = rates = [m.parameter(f"k{i}", guess) for i in range(1, 6)]
    m.add([ps.der(y1) == -(k1 + k2) * y1, ps.der(y2) == k1 * y1, ps.der(y4) == k3 * y3])
    m.add([ps.der(y3) == k2 * y1 - (k3 + k4) * y3 + k5 * y5, ps.der(y5) == k4 * y3 - k5 * y5])
    return m, rates
