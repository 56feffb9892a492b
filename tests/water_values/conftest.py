import pytest

from headrace.water_values import fit_water_values, fitting
from tests.water_values.systems import lake_system


@pytest.fixture(scope="session")
def fitted():
    """A network, its policy, and the tree that was trained on. PyPSA takes seconds to state one."""
    n, history = lake_system(hours=6, end_level=1000.0)
    trees, made = [], fitting._tree
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fitting, "_tree", lambda *given: trees.append(made(*given)) or trees[0])
        policy = fit_water_values(n, history, load_blocks=4, max_iterations=20, gap=1e-3)
    return n, policy, trees[0]
