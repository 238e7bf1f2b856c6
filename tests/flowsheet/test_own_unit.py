"""Units that users write, the balance that checks them, and the results of a flowsheet."""

import random

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from plants import WATER, flash_plant, worst_balance

AB = ps.DiluteLiquid("A", "B")


class Tank(ps.Unit):
    """Isothermal. It loses the fraction `leak` of its contents each second, and does not say."""

    leak = ps.Parameter("1/s", 0.0, at_least=0)
    n = ps.Variable("mol", per_component=True, holdup=True)
    amount = ps.Variable("mol", holdup=True)
    inlet = ps.Inlet(many=True)
    outlet = ps.Outlet("flow")

    def equations(self):
        liquid = self.fluid.liquid(298.15, 1e5, self.n / self.amount)
        self.inlet.offer(liquid)
        self.outlet.offer(liquid)
        yield "balance", ps.der(self.n) == self.inlet.flows - self.outlet.flows - self.leak * self.n
        yield "total", ps.der(self.amount) == self.inlet.flow - self.outlet.flow
        yield "outflow", self.outlet.flow == self.amount / 10
        yield "pressure", self.inlet.P == 1e5


def with_tank(kind=Tank, **arguments):
    tank = kind("tank", initial={"n": [0, 0], "amount": WATER}, **arguments)
    return ps.Flowsheet(ps.Feed("feed", AB, flow="0.1 m3/s", c=[1, 0]) >> tank >> ps.Product("out"))


def test_a_users_unit_learns_its_fluid_and_balances():
    run = with_tank().simulate(10)
    assert run.final["tank.n[A]"] == approx(1 - np.exp(-1), rel=1e-5)
    assert worst_balance(run) < 1e-9


def test_a_leaking_unit_shows_in_the_balance():
    """n = (1 − e^(−t/5))/2, and the leak takes 0.1·∫n of the 1 mol fed."""
    table = with_tank(leak=0.1).simulate(10).balance()
    assert table.loc["A", "error"] == approx(0.5 - (1 - np.exp(-2)) / 4, rel=1e-5)
    assert table.loc["B", "error"] == 0


def test_a_unit_with_an_equation_missing_is_named():
    class Forgetful(Tank):
        def equations(self):
            return [item for item in super().equations() if item[0] != "outflow"]

    report = with_tank(Forgetful).check()
    assert not report.ok and "1 equation too few" in report and "tank.outlet.flow" in report


def test_a_unit_that_offers_nothing_is_told_how():
    class Mute(Tank):
        def equations(self):
            yield ps.der(self.n) == self.inlet.flows

    with pytest.raises(ps.ModelError, match=r"tank\.\w+let offers nothing"):
        with_tank(Mute)


@pytest.mark.parametrize("seed", range(4))
def test_a_ring_of_tanks_conserves_everything_in_whatever_order_it_is_drawn(seed):
    rng = random.Random(seed)
    tanks = [
        ps.MixingTank(
            f"t{i}",
            AB,
            area=rng.uniform(0.5, 2),
            height=5,
            initial={
                "level": rng.uniform(0, 4),
                "c": [rng.random(), 0],
                "T": rng.uniform(280, 350),
            },
        )
        for i in range(5)
    ]
    pipes = [
        a >> ps.Valve(f"v{a.name}", Kv=rng.uniform(50, 200)) >> b
        for a, b in zip(tanks, tanks[1:] + tanks[:1])
    ]
    first = ps.Flowsheet(*pipes).simulate(600)
    second = ps.Flowsheet(*rng.sample(pipes, 5)).simulate(600)
    for held in (sum(tank.n["A"] for tank in tanks), sum(tank.H for tank in tanks)):
        assert first[held] == approx(first[held][0], rel=1e-9)
    for tank in tanks:
        assert first[tank.c] == approx(second[tank.c], abs=1e-5)
    assert [first.final[tank.level] for tank in tanks] == approx(
        [first.final["t0.level"]] * 5, abs=1e-4
    )


def test_the_stream_table_at_any_time_in_any_units():
    table = flash_plant().simulate(600, times=[0, 600]).streams(at="1 min", units=["bar", "kmol/h"])
    assert table.loc["P [bar]", "drum.vapor → vent"] == approx(1.345336, rel=1e-6)
    assert table.loc["flow [kmol/h]", "vent → gas"] == approx(3.45336 * 3.6, rel=1e-5)
    assert table.loc["z[pentane]", "drain → oil"] == approx(0.205194, rel=1e-5)


def test_a_plot_has_units_on_its_axes():
    figure = flash_plant().simulate(600).plot("drum.P", "drum.T", units=["bar", "degC", "min"])
    assert [axis.get_ylabel() for axis in figure.axes] == ["drum.P [bar]", "drum.T [°C]"]
    assert figure.axes[-1].get_xlabel() == "time [min]"
    assert figure.axes[0].lines[0].get_xydata()[-1] == approx([10, 1.329237])


def test_a_name_stays_text_in_a_plot_and_a_spreadsheet(tmp_path):
    run = ps.Flowsheet(ps.Feed("=1+1", AB, flow=1) >> ps.Product("$^$")).simulate(1)
    run.plot("$^$.flow").savefig(tmp_path / "plot.png")
    run.to_csv(tmp_path / "table.csv", "=1+1.flow")
    assert (tmp_path / "table.csv").read_text().splitlines()[0] == "t [s],'=1+1.flow [mol/s]"
