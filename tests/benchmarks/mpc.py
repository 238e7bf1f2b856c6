"""A predictive controller with two inputs, two outputs and a horizon of 30, against do-mpc."""

import warnings

import casadi
import numpy as np
from measure import VERDICT, at_least, best_times, seconds, table

import procsim as ps

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # about its optional parts
    import do_mpc

# Wood and Berry's column, in minutes. Its dead times would only add to the peer's states.
GAINS = np.array([[12.8, -18.9], [6.6, -19.4]])
LAGS = np.array([[16.7, 21.0], [10.9, 14.4]])
HORIZON, MOVES, SETPOINT, WEIGHTS, MOVE_WEIGHTS = 30, 60, [1.0, 0.0], [1.0, 2.0], [30.0, 50.0]
CASES = {  # the greatest input and the greatest second output
    "no limit is reached": (1.0, None),
    "an input is at its limit": (0.16, None),
    "so is an output": (0.16, 0.01),
}


def own(high, most):
    m = ps.Model(time_unit="min")
    u = [m.parameter(name, 0) for name in "RS"]
    x = np.array([[m.variable(f"x{i}{j}", initial=0) for j in range(2)] for i in range(2)])
    m.add(
        [LAGS[i, j] * ps.der(x[i, j]) == GAINS[i, j] * u[j] - x[i, j] for i, j in np.ndindex(2, 2)]
    )
    tuning = {"weights": WEIGHTS, "move_weights": MOVE_WEIGHTS, "control_horizon": HORIZON}
    limits = {"low": -high, "high": high, "measure_high": [None, most]}
    loop = {"measure": list(x.sum(axis=1)), "drive": u, "setpoint": SETPOINT}
    m.add(ps.MPC("mpc", **loop, period=1, horizon=HORIZON, **tuning, **limits))

    def run():
        found = m.simulate(times=np.arange(MOVES))
        return np.column_stack([found["R"], found["S"]])

    return run


def peer(high, most):
    decay = np.exp(-1 / LAGS).ravel()
    A, B = np.diag(decay), ((1 - decay) * GAINS.ravel())[:, None] * np.tile(np.eye(2), (2, 1))
    C = np.kron(np.eye(2), np.ones(2))
    model = do_mpc.model.Model("discrete")
    x, u = model.set_variable("_x", "x", (4, 1)), model.set_variable("_u", "u", (2, 1))
    model.set_rhs("x", A @ x + B @ u)
    model.setup()
    controller = do_mpc.controller.MPC(model)
    controller.set_param(n_horizon=HORIZON, t_step=1, store_full_solution=False)
    controller.settings.supress_ipopt_output()
    cost = casadi.dot(WEIGHTS, (C @ x - SETPOINT) ** 2)
    controller.set_objective(lterm=cost, mterm=cost)
    controller.set_rterm(u=np.array(MOVE_WEIGHTS))
    controller.bounds["lower", "_u", "u"], controller.bounds["upper", "_u", "u"] = -high, high
    if most is not None:
        controller.set_nl_cons("y", (C @ (A @ x + B @ u))[1], ub=most)
    controller.setup()

    def run():
        state, moves = np.zeros((4, 1)), []
        controller.reset_history()
        controller.x0, controller.u0 = state, np.zeros((2, 1))
        controller.set_initial_guess()
        for _ in range(MOVES):
            moves.append(controller.make_step(state))
            state = A @ state + B @ moves[-1]
        return np.hstack(moves).T

    return run


def main():
    warnings.filterwarnings("ignore", category=FutureWarning)  # CasADi's, about do-mpc's code
    rows = []
    for name, limits in CASES.items():
        calls = {"own": own(*limits), "peer": peer(*limits)}
        difference = np.abs(calls["own"]() - calls["peer"]()).max()
        best = best_times(calls)
        times = [seconds(best[key] / MOVES) for key in calls]
        rows.append([name, f"{difference:.0e}", *times, *at_least(best["peer"] / best["own"], 10)])
    return table(["case", "moves differ by", "procsim", "do-mpc", "ratio", *VERDICT], rows)
