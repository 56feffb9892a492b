"""Reserve products as a network keeps them: rules in `n.meta`, series on a carrier of their own."""

from typing import Literal

import numpy as np
import pypsa
from pydantic import ValidationError

from headrace.arrays import Floats
from headrace.errors import InputError
from headrace.study.reserves import Provider, ReserveRules

META_KEY = "headrace_reserves"
FORMAT = 1
# Series of the product's carrier: its price or requirement where that varies, and two results.
GIVEN, PRICE, MISSING = "reserve_given", "reserve_price", "reserve_shortfall_mw"

Kind = Literal["Generator", "StorageUnit", "Link", "Plant"]


class Holder(Provider):
    """A provider, with what it is in the network."""

    kind: Kind
    asset: str
    """The component that bears its results: itself, or a plant's link."""

    @property
    def component(self) -> str:
        return "Link" if self.kind == "Plant" else self.kind


class Product(ReserveRules):
    """One reserve product of a network."""

    name: str
    is_priced: bool
    constant: float | None
    """The price or the requirement, unless it is a series."""
    providers: dict[str, Holder]

    @property
    def carrier(self) -> str:
        return f"{self.name} reserve"

    @property
    def held_attribute(self) -> str:
        """The series of each provider that says what it holds."""
        return f"reserve_{self.name}_mw"

    def acts(self, direction: str) -> bool:
        return self.direction in (direction, "both")

    def given(self, n: pypsa.Network) -> Floats:
        """The price of a MW for an hour, or the MW required, in each snapshot."""
        if self.constant is not None:
            return np.full(len(n.snapshots), self.constant)
        series = n.c["Carrier"].dynamic.get(GIVEN, {}).get(self.carrier)
        if series is None or series.reindex(n.snapshots).isna().any():
            raise InputError(
                f"Reserve `{self.name}`: its price or requirement does not cover the snapshots. "
                "Call `add_reserve` again."
            )
        return series.reindex(n.snapshots).to_numpy(float)


def products_of(n: pypsa.Network) -> list[Product]:
    """The reserve products of a network, in the order in which they were added."""
    stored = n.meta.get(META_KEY, {"format": FORMAT, "products": []})
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(
            f"The network's `meta[{META_KEY!r}]` is not of format {FORMAT}. "
            "Upgrade Headrace, or add the reserves again."
        )
    try:
        return [Product.model_validate(product) for product in stored["products"]]
    except (KeyError, ValidationError):
        raise InputError(
            f"The network's `meta[{META_KEY!r}]` is damaged. Delete it, and add the reserves again."
        ) from None


def store_product(n: pypsa.Network, product: Product) -> None:
    """Add a product to the network, in place of any of the same name."""
    products = {each.name: each for each in [*products_of(n), product]}
    dumped = [each.model_dump() for each in products.values()]
    n.meta = {**n.meta, META_KEY: {"format": FORMAT, "products": dumped}}
