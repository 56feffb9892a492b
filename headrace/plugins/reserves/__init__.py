"""Reserves: headroom that stores, plants and generators hold, at a price or to a requirement."""

from headrace.plugins.reserves.constraints import HELD, SHORTFALL, Reserves, reserves_of
from headrace.plugins.reserves.products import Product, products_of

__all__ = ["HELD", "SHORTFALL", "Product", "Reserves", "products_of", "reserves_of"]
