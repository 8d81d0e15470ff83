"""The time averages of a run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ._lattice import Lattice
from ._state import Array, shaped


@dataclass(frozen=True, eq=False)
class Averages(Mapping[str, Any]):
    """Means over the states at the multiples of `average_every`. They are NaN while `count` is 0.

    `averages["density"]` is `averages.density`. `later.since(earlier)` gives those between two
    snapshots.

    Attributes:
        count: How many states have been added.
        density: |psi|^2, in the shape of the state.
        energy_density: Likewise, with half of each bond's energy.
        norm_current: [realization, cut], from each layer of cells along x to the next. A ring's
            seam comes last.
        energy_current: Likewise.
    """

    count: int
    density: Array
    energy_density: Array
    norm_current: Array
    energy_current: Array

    def __getitem__(self, name: str) -> Any:  # noqa: ANN401
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))

    def since(self, earlier: "Averages") -> "Averages":
        """Return the means over the states that were added after `earlier`, of the same run."""
        count = self.count - earlier.count
        if count <= 0:
            raise ValueError(f"these averages have {self.count} states, and those {earlier.count}")
        if earlier.count == 0:
            return self
        means = (
            (self.count * self[name] - earlier.count * earlier[name]) / count
            for name in list(self)[1:]
        )
        return Averages(count, *means)


def make_averages(fields: Mapping[str, Any], parameters: Mapping[str, Any]) -> Averages | None:
    """Wrap what the extension returns."""
    if not fields:
        return None
    over_sites = {name: fields[name] for name in ("density", "energy_density")}
    return Averages(**{**fields, **shaped(over_sites, Lattice(parameters).sides)})
