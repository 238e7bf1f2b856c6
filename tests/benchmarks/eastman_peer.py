"""The closed-loop Tennessee Eastman plant after IDV 1, by hand, for SciPy and for CasADi.

The process is that of Downs and Vogel (1993), and the loops are the continuous form of those of
Russell, Chiang and Braatz (2000). It shares no code with procsim, and keeps the published units:
h, lbmol, ft³, mmHg, °C and 10⁶ Btu.

For speed, mixture properties come from one matrix product a phase, all 19 loops are one linear
map, and the Jacobian is differenced in a single call over all the columns.
"""

import math

import casadi as ca
import numpy as np
from scipy.integrate import solve_ivp

M = np.array([2.0, 25.4, 28.0, 32.0, 46.0, 48.0, 62.0, 76.0])
# fmt: off
ANTOINE = np.array([[15.92, 16.35, 16.35, 16.43, 17.21],
                    [-1444, -2114, -2114, -2748, -3318],
                    [259.0, 265.5, 265.5, 232.9, 249.6]])
DENSITY = np.array([[1, 1, 1, 23.3, 33.9, 32.8, 49.9, 50.5],
                    [0, 0, 0, -0.0700, -0.0957, -0.0995, -0.0191, -0.0541],
                    [0, 0, 0, -2.00e-4, -1.52e-4, -2.33e-4, -4.25e-4, -1.50e-4]])
# Times a composition, these give the enthalpy's coefficients in powers of T; GAS adds molar mass.
INTEGRATE = 1.8e-6 * M / [[1], [2], [3]]
LIQUID = INTEGRATE * [[1, 1, 1, 0.960, 0.573, 0.652, 0.515, 0.471],
                      [0, 0, 0, 8.70e-3, 2.41e-3, 2.18e-3, 5.65e-4, 8.70e-4],
                      [0, 0, 0, 4.81e-5, 1.82e-5, 1.94e-5, 3.82e-6, 2.62e-6]]
GAS = np.vstack([
    1e-6 * M * [1, 1, 1, 86.7, 160, 160, 225, 209],
    INTEGRATE * [[3.411, 0.3799, 0.2491, 0.3567, 0.3463, 0.3930, 0.170, 0.150],
                 [7.18e-4, 1.08e-3, 1.36e-5, 8.51e-4, 8.96e-4, 1.02e-3, 0, 0],
                 [6.0e-7, -3.98e-7, -3.93e-8, -3.12e-7, -3.27e-7, -3.12e-7, 0, 0]],
    M,
])
FEEDS = np.array([[0, 1e-4, 0, 0.9999, 0, 0, 0, 0],  # D, E, A, and A with C after the disturbance
                  [0, 0, 0, 0, 0.9999, 1e-4, 0, 0],
                  [0.9999, 1e-4, 0, 0, 0, 0, 0, 0],
                  [0.455, 0.005, 0.540, 0, 0, 0, 0, 0]]).T
REACTIONS = np.array([[-1, 0, -1, -1, 0, 0, 1, 0],
                      [-1, 0, -1, 0, -1, 0, 0, 1],
                      [-1, 0, 0, 0, -1, 1, 0, 0],
                      [0, 0, 0, -1.5, 0, 1, 0, 0]]).T
# The agitator never moves, so it is no state.
VALVES = np.array([63.05263039, 53.97970677, 24.64355755, 61.30192144, 22.21, 40.06374673,
                   38.10034370, 46.53415582, 47.44573456, 41.10581288, 18.11349055])
LAGS = np.array([8, 8, 6, 9, 7, 5, 5, 5, 120, 5, 5]) / 3600
START = np.array([
    10.40491389, 4.363996017, 7.570059737, 0.4230042431,  # reactor
    24.15513437, 2.942597645, 154.3770655, 159.1865960,
    63.75581199, 26.74026066, 46.38532432, 0.2464521543,  # separator
    15.20484404, 1.852266172, 52.44639459, 41.20394008,
    0.4306056376, 0.0079906200783, 0.9056036089, 0.016054258216,  # stripper
    0.7509759687, 0.088582855955, 48.27726193, 39.38459028,
    107.7562698, 29.77250546, 88.32481135, 23.03929507,  # mixing zone
    62.85848794, 5.546318688, 11.92244772, 5.555448243,
    2.808522723, 0.5699317760, 0.3755297257, 0.9218489762,  # their energies
    94.59927549, 77.29698353, *VALVES, *[0.0] * 11,  # cooling water, valves, integrals
])
# Set point, span, gain, and integral time in s. The first 11 loops drive the valves, in order.
LOOPS = np.array([
    (3664.0, 5811, 1, np.inf), (4509.3, 8354, 1, np.inf), (0.25052, 1.017, 1, np.inf),
    (9.3477, 15.25, 1, np.inf), (26.902, 53, -0.083, 1), (0.33712, 1, 1.22, np.inf),
    (50, 70, -2.06, np.inf), (50, 70, -1.62, np.inf), (230.31, 460, 0.41, np.inf),
    (94.599, 150, -1.56, 1452), (22.949, 46, 1.09, 2600), (32.188, 100, 18, 3168),
    (6.8820, 100, 8.3, 3168), (18.776, 100, 2.37, 5069), (65.731, 130, 0.169, 236),
    (75, 50, 1.11, 3168), (120.40, 150, 28.3, 982), (13.823, 26, -5.546667, 6336),
    (0.83570, 1.6, -3.26, 12408),
])
# fmt: on
INNER = [2, 0, 1, 8, 3, 9, 5, 14]  # the rows whose set points the last eight rows drive
TIMES = np.linspace(0, 24, 301)
R, KSCM = 998.9, 0.359 / 35.3145


def control_law():
    """The matrix from (measurements, 1, integral actions) to valve commands and integral rates."""
    setpoint, span, gain, reset = LOOPS.T
    integrating = np.isfinite(reset)
    cascade = np.zeros((19, 19))
    cascade[INNER, range(11, 19)] = 1
    integrals = np.hstack([np.zeros((19, 20)), np.eye(19)[:, integrating]])
    own = np.column_stack([np.diag(-100 / span), 100 * setpoint / span, np.zeros((19, 11))])
    errors = np.linalg.solve(np.eye(19) - cascade * gain, own + cascade @ integrals)
    commands = (gain[:, None] * errors + integrals)[:11]
    commands[:, 19] += VALVES
    return np.vstack([commands, ((3600 * gain / reset)[:, None] * errors)[integrating]])


def equations(kind):
    """The right-hand side on "floats" for one state, on "columns" for many, or on "symbols"."""
    exp, sqrt, larger, smaller, split = math.exp, math.sqrt, max, min, np.ndarray.tolist
    each_exp, each_larger, each_smaller = np.exp, np.maximum, np.minimum
    shaped, matrix, stack, join = np.asarray, np.ascontiguousarray, np.array, np.concatenate
    if kind == "columns":
        exp, sqrt, larger, smaller, split = np.exp, np.sqrt, np.maximum, np.minimum, list

        def shaped(array):
            return np.asarray(array)[..., None]

    elif kind == "symbols":
        exp, sqrt, larger, smaller, split = ca.exp, ca.sqrt, ca.fmax, ca.fmin, ca.vertsplit
        each_exp, each_larger, each_smaller = exp, larger, smaller
        shaped, matrix, stack, join = ca.DM, ca.DM, ca.vcat, ca.vcat

    A, B, C, d0, d1, d2, mass, lags = map(shaped, (*ANTOINE, *DENSITY, M, LAGS))
    e0, e1, e2, heavy_mass = d0[3:], d1[3:], d2[3:], mass[3:]
    # A light gas has a fixed share stripped, and the others κS/(1 + κS).
    fixed = shaped([0.995, 0.991, 0.990, 0, 0, 0, 0, 0])
    kappa = shaped([0, 0, 0, 8.501, 11.402, 11.795, 0.048, 0.0242])
    heavy, z4 = shaped([0.0] * 3 + [1.0] * 5), shaped(FEEDS[:, 3])
    law, pure_feeds, heavy_liquid = map(matrix, (control_law(), FEEDS[:, :3], LIQUID[:, 3:]))
    gas, any_liquid, reactions = map(matrix, (GAS, LIQUID, REACTIONS))
    H2, H3, H1, H4 = (45.0 ** np.arange(4) @ GAS[:4] @ FEEDS).tolist()
    W2, W3 = (M @ FEEDS[:, :2]).tolist()

    def temperature(a, b, c, target, T):
        for _ in range(4):  # Newton's method is at rounding level by then, from within 40 K
            T = T - (T * (a + T * (b + T * c)) - target) / (a + T * (2 * b + 3 * T * c))
        return T

    def two_phase(N, E, volume, guess):
        liquid = N[3:]
        amount = sum(split(liquid))
        T = temperature(*split(heavy_liquid @ liquid), E, guess)
        VL = sum(split(liquid * heavy_mass / (e0 + T * (e1 + T * e2))))
        p = N * (R * (T + 273.15) / (volume - VL))
        p[3:] = liquid * each_exp(A + B / (T + C)) / amount
        P = sum(split(p))
        y = p / P
        h0, h1, h2, h3, W = split(gas @ y)
        return amount, T, VL, p, P, y, h0 + T * (h1 + T * (h2 + T * h3)), W

    def rates(t, state):
        Er, Es, Ec, Em, Twr, Tws, *rest = split(state[32:])
        v1, v2, v3, v4, v5, v6, v7, v8, v9, v10, v11, *integrals = rest
        _, Tr, VLr, pr, Pr, yr, H7, W7 = two_phase(state[:8], Er, 1300, 120.0)
        Ls, Ts, VLs, _, Ps, ys, H8, W8 = two_phase(state[8:16], Es, 3500, 80.0)

        Nc, Nm = state[16:24], state[24:32]
        Lc, Gm = sum(split(Nc)), sum(split(Nm))
        Tc = temperature(*split(any_liquid @ Nc), Ec, 66.0)
        VLc = sum(split(Nc * mass / (d0 + Tc * (d1 + Tc * d2))))
        ym = Nm / Gm
        h0, h1, h2, h3, W6 = split(gas @ ym)
        Tm = temperature(h1 - 3.57696e-6, h2, h3, Em / Gm - h0 + 3.57696e-6 * 273.15, 86.0)
        H6 = Em / Gm + 3.57696e-6 * (Tm + 273.15)
        Pm = Gm * R * (Tm + 273.15) / 5000

        F1, F2, F3, F4, F10, F11 = v3, 4 * v1, 4 * v2, 15 * v4, 15 * v7, 10 * v8
        F6 = 1937.6 * sqrt(larger(Pm - Pr, 0.0)) / W6
        F7 = 4574.21 * sqrt(larger(Pr - Ps, 0.0)) / W7
        F9 = 0.151169 * v6 * sqrt(larger(Ps - 760, 0.0)) / W8
        machine = 280275 * (1 + (1 - smaller(larger(Pm / Ps, 1.0), 1.3) ** 3) / 1.197)
        J = 1.8e-6 * 1.9872 * machine * (Ts + 273.15) * (Pm - Ps) / (W8 * Ps)
        F8 = larger(machine - 53.349 * v5 * sqrt(larger(Pm - Ps, 0.0)), 0.001) / W8

        pA, _, pC, pD, pE = split(pr[:5])
        RT, VV = 1.987 * (Tr + 273.15), 1300 - VLr
        gases = VV * larger(pA, 0.0) ** 1.1544 * larger(pC, 0.0) ** 0.3735
        side = VV * exp(53.4060443 - 60000 / RT) * pA
        r1 = exp(31.5859536 - 40000 / RT) * gases * pD
        r2 = exp(3.00094014 - 20000 / RT) * gases * pE
        made = reactions @ stack([r1, r2, side * pE, 0.767488334 * side * pD])

        Qr = 0.85549 * smaller(larger(0.025 * VLr / 7.8 - 0.25, 0.0), 1.0) * (Twr - Tr)
        Qs = 0.404655 * (1 - 1 / (1 + (F7 / 3528.73) ** 4)) * (Tws - Tr)
        Qc = 0.0003 * v9 * larger(100 - Tc, 0.0)

        # This run keeps far from the stripper's branches for extreme temperature or no liquid.
        f6, f7, f10 = F6 * ym, F7 * yr, state[8:16] * heavy * (F10 / Ls)
        entering = F4 * z4 + f10
        kS = kappa * ((363.744 / (177 - Tc) - 2.22579488) * F4 / F10)
        f5 = (fixed + kS / (1 + kS)) * entering
        h0, h1, h2, h3, _ = split(gas @ f5)
        q5, q8, q10 = h0 + Tc * (h1 + Tc * (h2 + Tc * h3)), F8 * H8 + J, F10 * Es / Ls

        yA, _, _, yD, yE = split(ym[:5])
        # fmt: off
        control = law @ stack([
            0.454 * W2 * F2, 0.454 * W3 * F3, KSCM * F1, KSCM * F4, KSCM * F8, KSCM * F9,
            (VLs - 27.5) / 2.9, (VLc - 78.25) / 1.565, 0.454 * 1040 * Qc, Twr,
            F11 * VLc / Lc / 35.3145, 100 * yA, 100 * yD, 100 * yE, Tc, (VLr - 84.6) / 6.667, Tr,
            100 * ys[1], 100 * Nc[4] / Lc, 0 * Tr + 1, *integrals,
        ])
        # fmt: on
        return join(
            [
                f6 - f7 + made,
                f7 - (F8 + F9) * ys - f10,
                entering - f5 - Nc * (F11 / Lc),
                pure_feeds @ stack([F2, F3, F1]) + f5 + F8 * ys - f6,
                stack(
                    [
                        F6 * H6 - F7 * H7 + 0.06899381054 * r1 + 0.05 * r2 + Qr,
                        F7 * H7 - q8 - F9 * H8 - q10 + Qs,
                        F4 * H4 + q10 - q5 - F11 * Ec / Lc + Qc,
                        F1 * H1 + F2 * H2 + F3 * H3 + q5 + q8 - F6 * H6,
                        (5005.3 * v10 * (35 - Twr) - Qr / 1.8e-6) / 7060,
                        (6006.36 * v11 * (40 - Tws) - Qs / 1.8e-6) / 11138,
                    ]
                ),
                (each_smaller(each_larger(control[:11], 0.0), 100.0) - state[38:49]) / lags,
                control[11:],
            ]
        )

    return rates, lambda state: two_phase(state[:8], state[32], 1300, 120.0)[4]


rates, _ = equations("floats")
batched_rates, reactor_pressure = equations("columns")
SIZES = np.where(START == 0, 10.0, START)
NUDGES = 1e-8 * SIZES
PROBES = np.column_stack([np.diag(NUDGES), np.zeros(len(START))])


def jacobian(t, state):
    columns = batched_rates(t, state[:, None] + PROBES)
    return (columns[:, :-1] - columns[:, -1:]) / NUDGES


def solve(rtol, method, times_h):
    """The reactor pressure in kPa gauge, at these times in hours after IDV 1."""
    implicit = {"jac": jacobian} if method in ("BDF", "Radau", "LSODA") else {}
    span, atol = (0, times_h[-1]), 0.1 * rtol * SIZES
    result = solve_ivp(rates, span, START, method, times_h, rtol=rtol, atol=atol, **implicit)
    if not result.success:
        raise RuntimeError(result.message)
    return 101.325 * (reactor_pressure(result.y) - 760) / 760


def read(states):
    """The reactor's pressure in Pa, the A feed's valve, and the fraction of G in the product."""
    return 101325 / 760 * reactor_pressure(states), states[40], states[22] / states[16:24].sum(0)


def in_numpy():
    from solvers import METHODS, Ode  # the tests load this file alone

    options = {method: {"jac": jacobian} for method in METHODS} | {"odeint": {"Dfun": jacobian}}
    return Ode([(24, rates)], START, SIZES, read, options)


def in_casadi():
    from solvers import Dae

    state = ca.SX.sym("state", len(START))
    ode = ca.cse(equations("symbols")[0](0, state))
    return Dae({"x": state, "ode": ode}, {"x0": START}, SIZES, read)
