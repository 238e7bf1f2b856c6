"""Antoine's equation for a vapour pressure, in the units of the table it came from."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..modeling.errors import ModelError
from ..modeling.expression import Scalar
from ..modeling.quantities import ATMOSPHERE, Quantity, conversion, to_unit
from ..modeling.smooth import at_least


class Antoine:
    """log10(Psat) = A − B/(T + C), with Psat in the unit `P` and T in the unit `T`.

    `base="e"` is for constants of the natural logarithm. `valid=(low, high)` is the range of
    temperatures outside which a run is warned.
    """

    def __init__(
        self,
        A: float,
        B: float,
        C: float,
        P: str = "mmHg",
        T: str = "degC",
        *,
        base: float | str = 10,
        valid: Sequence[Quantity] | None = None,
    ) -> None:
        A, B, C = (to_unit(v, None, f"Antoine, {n}") for n, v in zip("ABC", (A, B, C)))
        pressure = conversion(str(P), "Pa", "Antoine, P=")
        temperature = conversion(str(T), "K", "Antoine, T=")
        if pressure is None or pressure[1] or temperature is None:
            raise ModelError(
                f"Antoine: P={P!r} and T={T!r} must be units of absolute pressure and of "
                'temperature, such as P="mmHg", T="degC".'
            )
        if base not in (10, "e", math.e):
            raise ModelError(f'Antoine: base= is {base!r}. Give 10, or "e" for the natural log.')
        if B <= 0:
            raise ModelError(
                f"Antoine: B is {B:g}, so the pressure would fall with temperature. The form is "
                "A − B/(T + C): change the sign of B."
            )
        self.units = f"{P} and {T}"
        per_decade, (degree, zero) = math.log(10) if base == 10 else 1.0, temperature
        # The same constants for ln(Pa) and K.
        self._a = A * per_decade + math.log(pressure[0])
        self._b = B * per_decade * degree
        self.kelvin_offset = C * degree - zero
        self.valid = None
        if valid is not None:
            if not isinstance(valid, list | tuple) or len(valid) != 2:
                raise ModelError('Antoine: give valid= as a pair, such as ("6 degC", "137 degC").')
            self.valid = tuple(sorted(to_unit(end, "K", "Antoine, valid=") for end in valid))

    def _log_pressure(self, T: Scalar) -> Scalar:
        return self._a - self._b / at_least(T + self.kelvin_offset, 10.0)

    def _log_slope(self, T: float) -> float:
        return self._b / (T + self.kelvin_offset) ** 2

    @property
    def boiling_point(self) -> float:
        """The temperature in K at which the vapour pressure is 1 atm; infinite if there is none."""
        room = self._a - math.log(ATMOSPHERE)
        return self._b / room - self.kelvin_offset if room > 0 else math.inf
