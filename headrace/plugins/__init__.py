"""What a network may carry beyond PyPSA's components, each as a `Plugin` of the horizon."""

import pypsa

from headrace.horizon import Plugin
from headrace.plugins.offers import offers
from headrace.plugins.reserves import reserves_of
from headrace.plugins.river import river_limits, river_plugin

_READERS = [
    offers,
    river_plugin,
    river_limits,
    reserves_of,  # after the rivers, whose power it reads
]


def plugins_of(n: pypsa.Network) -> list[Plugin]:
    """The plugins that a network asks for, through its extra attributes or its `meta`."""
    return [plugin for read in _READERS if (plugin := read(n)) is not None]
