"""Hydropower scheduling on PyPSA."""

from headrace.lazy import on_first_use

__version__ = "0.1.0"

_HOME_OF = {
    "HeadraceError": "errors",
    "InputError": "errors",
    "SolveError": "errors",
    "StudyResults": "results",
    "check_study": "workflow.in_process",
    "load_study": "loading",
    "run_study": "workflow.in_process",
    "add_river": "network.river_study",
    "river_tables": "network.river_results",
    "add_reserve": "network.reserves",
    "reserve_tables": "network.reserve_results",
    "simulate": "simulation",
    "read": "readers",
    "fit_water_values": "water_values",
    "load_water_values": "water_values",
    "solve": "solving",
    "Step": "horizon",
}
__all__ = list(_HOME_OF)
__getattr__ = on_first_use(__name__, _HOME_OF)


def __dir__() -> list[str]:
    return sorted([*globals(), *_HOME_OF])
