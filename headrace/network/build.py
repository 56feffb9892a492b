"""The order in which a study becomes a network."""

from collections.abc import Callable
from contextlib import suppress

import pypsa
from pandas.errors import OutOfBoundsDatetime

from headrace.errors import Faults, InputError
from headrace.network import system, zones
from headrace.network.aggregates import Aggregates
from headrace.network.existing import load_existing, timeline_of
from headrace.network.generators import add_generators
from headrace.network.guidance import guide_stores
from headrace.network.hydro_plants import list_hydro_plants
from headrace.network.min_flow import add_min_flows
from headrace.network.reserves import add_study_reserves
from headrace.network.river_study import add_study_river
from headrace.network.storage import add_storage
from headrace.network.wind import add_wind_farms
from headrace.readers import Inputs
from headrace.study.power import System
from headrace.study.schema import Study

NETWORK_FORMAT = 1

# Other assets of a component must not be left with NaN in a column that is not a float.
_UNSET: dict[str, dict[str, bool | int]] = {
    "StorageUnit": {"one_mode": False},
    "Generator": {"unit_min_down_time": 0},
}


Calibrate = Callable[[pypsa.Network, Aggregates], Aggregates]


def build_network(
    study: Study, inputs: Inputs, calibrate: Calibrate | None = None
) -> pypsa.Network:
    """The study as ordinary PyPSA components.

    Parameters
    ----------
    inputs
        Reads the study's files, and gathers the notes.
    calibrate
        Is given the network without any supply curve or hydro equivalent, and those that the study
        writes itself. It returns those to use.

    Raises
    ------
    InputError
        Once, with every fault found.
    """
    n = _empty_network(study) if study.network is None else load_existing(study, inputs)
    timeline = timeline_of(study, n)
    faults = Faults()
    generators = system.list_generators(study, inputs, faults)
    storage = system.list_storage(study, inputs, faults)
    borders = system.list_interconnectors(study, inputs, faults)
    try:
        zones.add_buses(n, study, inputs)
    except InputError as error:  # without the zones, every later row would seem at fault
        raise InputError(*error.faults, *faults.found) from None
    with faults.caught():
        names = list(zones.electric_buses(n))
        list_hydro_plants(study.system or System(), names, generators, storage, inputs)
    zones.add_loads(n, study, timeline, inputs, faults)
    zones.add_interconnectors(n, borders, timeline, inputs, faults)
    other_cost = add_generators(n, study, generators, timeline, inputs, faults)
    add_storage(n, study, storage, timeline, inputs, faults)
    add_wind_farms(n, study, timeline, inputs, faults)
    if not faults.found:  # a store at fault is missing, and would be reported again as unknown
        add_min_flows(n, study, timeline, inputs, faults)
        guide_stores(n, study, storage, timeline, inputs, faults)
    with faults.caught():
        add_study_river(n, study, timeline, inputs)
    if not faults.found:
        add_study_reserves(n, study, timeline, inputs, faults)
    zones.add_markets(n, study, timeline, inputs, faults)
    faults.raise_any()
    if study.unserved_energy_cost is not None:
        inputs.notes += zones.add_unserved(n, study.unserved_energy_cost)
    _fill_unset(n)
    aggregates = Aggregates.as_written(generators, storage, other_cost)
    (calibrate(n, aggregates) if calibrate else aggregates).add_to(n, timeline, inputs)
    n.meta = {**n.meta, "headrace_format": NETWORK_FORMAT}
    return n


def _empty_network(study: Study) -> pypsa.Network:
    timeline = study.timeline()
    n = pypsa.Network(name=study.title or "")
    snapshots = timeline.snapshots
    with suppress(OutOfBoundsDatetime):  # as from netCDF, so that either finds the checkpoints
        snapshots = snapshots.as_unit("ns")
    n.set_snapshots(snapshots)
    for use in n.snapshot_weightings:
        n.snapshot_weightings[use] = timeline.hours
    return n


def _fill_unset(n: pypsa.Network) -> None:
    for component, defaults in _UNSET.items():
        static = n.components[component].static
        for attribute, default in defaults.items():
            if attribute in static:
                column = static[attribute]
                static[attribute] = column.where(column.notna(), default).astype(type(default))
    for port in n.components["Link"].additional_ports:  # PyPSA does so when it reads a file
        if (efficiency := f"efficiency{port}") in n.links:
            n.links[efficiency] = n.links[efficiency].fillna(1.0)
