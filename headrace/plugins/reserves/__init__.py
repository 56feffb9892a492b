"""Reserves: headroom that stores, plants and generators hold, at a price or to a requirement."""

from headrace.plugins.reserves.constraints import HELD, SHORTFALL, Reserves, held_names, reserves_of
from headrace.plugins.reserves.products import Product, products_of

__all__ = ["HELD", "SHORTFALL", "Product", "Reserves", "held_names", "products_of", "reserves_of"]
