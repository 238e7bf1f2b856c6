"""The Williams–Otto plant, with its recycle, starts up and answers a step in the feed of B.

The process is from T. J. Williams and R. E. Otto, Trans. AIEE 79 (1960) 458, and the data from
J. Schmid and others, arXiv:2004.07614. It is stated by mass, and has no energy balance.
"""

from collections.abc import Iterator
from typing import Any

import procsim as ps

KLB = 453.59237  # kg
GRAMS = {"A": 100, "B": 100, "C": 200, "E": 200, "P": 100, "G": 300}
fluid = ps.Fluid(*(ps.Component(name, molar_mass=f"{g} g/mol") for name, g in GRAMS.items()))
molar_masses = [grams / 1000 for grams in GRAMS.values()]

# Each reaction: its reactants, a (1/h), b (°R), and the mass of each species made per unit of rate.
KINETICS: list[tuple[str, float, float, list[float]]] = [
    ("AB", 5.9755e9, 12000, [-1, -1, 2, 0, 0, 0]),
    ("BC", 2.5962e12, 15000, [0, -1, -2, 2, 1, 0]),
    ("CP", 9.6283e15, 20000, [0, 0, -1, 0, -0.5, 1.5]),
]


class Reactor(ps.Unit):
    """Well mixed at T, with a given outflow by mass and a holdup that is free to move."""

    T: ps.Parameter = ps.Parameter("K")
    outflow: ps.Parameter = ps.Parameter("kg/s", at_least=0)
    n = ps.Variable("mol", per_component=True, holdup=True)
    m = ps.Variable("kg", per_component=True)
    inlet = ps.Inlet(many=True)
    outlet = ps.Outlet("flow")

    def equations(self) -> Iterator[Any]:
        mass = self.m.sum()
        w, made = self.m / mass, 0 * self.n
        for pair, a, b, masses in KINETICS:
            rate = a / 3600 * ps.exp(-b / (1.8 * self.T)) * mass * w[pair[0]] * w[pair[1]]
            made += [rate * part / M for part, M in zip(masses, molar_masses)]
        liquid = self.fluid.liquid(self.T, 101325, self.n / self.n.sum())
        self.inlet.offer(liquid)
        self.outlet.offer(liquid)
        self.book("made", made)
        yield "component balance", ps.der(self.n) == self.inlet.flows - self.outlet.flows + made
        yield "masses", self.m == self.n * molar_masses
        yield "outflow", self.outlet.flow == self.outflow * self.n.sum() / mass
        yield "pressure", self.inlet.P == 101325


class Still(ps.Unit):
    """Pure P leaves overhead, but for the 0.1 kg that each kg of E holds back in the bottoms."""

    inlet = ps.Inlet()
    top = ps.Outlet("flow")
    bottom = ps.Outlet("flow")

    def equations(self) -> Iterator[Any]:
        feed, pure = self.inlet.arriving, [float(name == "P") for name in GRAMS]
        overhead = feed.z["P"] - 0.1 * feed.z["E"] * GRAMS["E"] / GRAMS["P"]
        left = (feed.z - [overhead * part for part in pure]) / (1 - overhead)
        self.inlet.offer(feed)
        self.top.offer(self.fluid.liquid(feed.T, 101325, pure))
        self.bottom.offer(self.fluid.liquid(feed.T, 101325, left))
        yield "overhead", self.top.flow == overhead * self.inlet.flow
        yield "bottoms", self.bottom.flow == self.inlet.flow - self.top.flow
        yield "pressure", self.inlet.P == self.bottom.P


feed_A = ps.Feed("feed_A", fluid, flow="10 klb/h", z={"A": 1})
feed_B = ps.Feed("feed_B", fluid, flow="20 klb/h", z={"B": 1})
start = {"m": [10 * KLB, 1 * KLB, 0, 0, 0, 0]}
reactor = Reactor("reactor", fluid, T="580 degR", outflow="129.5 klb/h", initial=start)
decanter = ps.ComponentSeparator("decanter", split={"G": 1})
still = Still("still")
split = ps.Splitter("split", fractions=[0.2, 0.8])
plant = ps.Flowsheet(
    [feed_A, feed_B] >> reactor >> decanter,
    decanter.top >> ps.Product("waste"),
    decanter.bottom >> still,
    still.top >> ps.Product("product"),
    still.bottom >> split,
    split.outlets[0] >> ps.Product("purge"),
    split.outlets[1] >> reactor,
)
events = [ps.Step(feed_B.flow, to="21 klb/h", at="100 h")]
trends = ["reactor.m", "product.mass_flow", "waste.mass_flow"]

if __name__ == "__main__":
    run = plant.simulate("200 h", events=events)
    run.plot(*trends, units=["klb", "klb/h", "h"])
