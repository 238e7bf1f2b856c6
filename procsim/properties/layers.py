"""Two liquids side by side, which units treat as one."""

from __future__ import annotations

from functools import cached_property

from ..modeling.expression import Scalar
from ..modeling.notes import as_function, reads_as
from ..modeling.smooth import step, usually_one
from .fluid import Fluid
from .phases import Liquid, Phase

_SETTLING = 1e-3  # liquids whose densities are closer than this share do not settle apart


class Layers(Liquid):
    """The liquids `first` and `second`, with the mole fraction `share` of the second.

    Its properties are means by mole, but for `viscosity` and `conductivity`, which are by volume.
    """

    _fluid: Fluid

    def __init__(
        self,
        fluid: Fluid,
        first: Liquid,
        second: Liquid,
        share: Scalar,
    ) -> None:
        super().__init__(fluid, first.T, first.P, first.z + share * (second.z - first.z))
        self.first, self.second, self.share = first, second, share

    def in_proportion(self, heavy_fraction: Scalar) -> Layers:
        """The same two liquids, with this mole fraction of the denser."""
        return Layers(self._fluid, self.first, self.second, self._turned(heavy_fraction))

    def skimmed(self, takes_heavy: bool, least: float) -> Layers:
        """One of the liquids, and more and more of the other once its volume is below `least`."""
        second = self._share_by_volume
        if_second, if_first = usually_one(second / least), 1 - usually_one((1 - second) / least)
        takes_second = self._turned(float(takes_heavy))
        share = if_first + takes_second * (if_second - if_first)
        return Layers(self._fluid, self.first, self.second, share)

    def _turned(self, share: Scalar) -> Scalar:
        """The denser liquid's share from the second's, and also the other way round."""
        return 1 - share + self._second_sinks * (2 * share - 1)

    @cached_property
    def _second_sinks(self) -> Scalar:
        if not (self._fluid._has_mass and self._fluid._has_volume):
            return 1.0
        sinks = step(0.5 + (self.second.density / self.first.density - 1) / (2 * _SETTLING))
        return as_function(sinks, "sigma", "1 if liquid II is the denser, and else 0")

    @cached_property
    def heavy_fraction(self) -> Scalar:  # type: ignore[override]
        """The denser liquid's share of the moles."""
        return self._turned(self.share)

    @cached_property
    def heavy_by_volume(self) -> Scalar:
        return self._turned(self._share_by_volume)

    @cached_property
    def _share_by_volume(self) -> Scalar:
        return self.share * self.second.v / self.v

    def parts(self) -> list[tuple[Phase, Scalar]]:
        return [(self.first, 1 - self._share_by_volume), (self.second, self._share_by_volume)]

    def _mean(self, name: str, share: Scalar) -> Scalar:
        of_first = getattr(self.first, name)
        return of_first + share * (getattr(self.second, name) - of_first)

    @cached_property
    def h(self) -> Scalar:
        return self._mean("h", self.share)

    @property
    def _stored(self) -> Scalar:
        is_enthalpy = self.first._stored is self.first.h
        return reads_as(self._mean("_stored", self.share), self.h if is_enthalpy else self.u)

    @cached_property
    def s(self) -> Scalar:
        return self._mean("s", self.share)

    @cached_property
    def v(self) -> Scalar:
        return self._mean("v", self.share)

    @cached_property
    def cp(self) -> Scalar:
        return self._mean("cp", self.share)

    @cached_property
    def viscosity(self) -> Scalar:
        return self._mean("viscosity", self._share_by_volume)

    @cached_property
    def conductivity(self) -> Scalar:
        return self._mean("conductivity", self._share_by_volume)

    @cached_property
    def expansivity(self) -> Scalar:
        return self._mean("expansivity", self._share_by_volume)

    @cached_property
    def compressibility(self) -> Scalar:
        return self._mean("compressibility", self._share_by_volume)

    @cached_property
    def bubble_pressure(self) -> Scalar:
        """Liquids in equilibrium boil together, so that of either will do where it is present."""
        return self._mean("bubble_pressure", self.share)
