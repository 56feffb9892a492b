"""A study's `calibration` key, from its check to its network and its file."""

import pypsa

from headrace.calibration import file
from headrace.calibration.applying import Fleet, applied, notes_on
from headrace.calibration.observations import read_observations
from headrace.calibration.screening import screen
from headrace.network import build_network, timeline_of
from headrace.network.aggregates import Aggregates
from headrace.readers import Inputs
from headrace.study.calibration import Calibration
from headrace.study.schema import Study

_META = "headrace_calibration"


def calibrated_network(
    study: Study, inputs: Inputs, *, fits: bool = True, like: pypsa.Network | None = None
) -> pypsa.Network:
    """The study's network, with the calibration that it fits or names, if any.

    Parameters
    ----------
    fits
        False only checks that a fit could be made, and gives the network without it.
    like
        A network of the same study, whose calibration is taken over.
    """
    setting = study.calibration
    if setting is None:
        return build_network(study, inputs)

    def calibrate(n: pypsa.Network, written: Aggregates) -> Aggregates:
        if like is not None:
            calibration = calibration_of(like)
        elif setting == "fit":
            calibration = _fitted(n, written, study, inputs, fits)
        else:
            calibration = file.read_calibration(setting.file, study.currency)
        if calibration is None:
            return written
        fleet = Fleet.of(n)
        inputs.notes += notes_on(calibration, fleet)
        n.meta = {**n.meta, _META: file.content_of(calibration)}
        return applied(calibration, fleet, written)

    return build_network(study, inputs, calibrate)


def calibration_of(n: pypsa.Network) -> Calibration | None:
    """The calibration that a network was built with."""
    return Calibration.model_validate(n.meta[_META]) if _META in n.meta else None


def fitted_files(study: Study, n: pypsa.Network) -> dict[str, str]:
    """The text of the file that a fit leaves among the results, by its name."""
    return {file.FILE_NAME: file.as_text(n.meta[_META])} if study.calibration == "fit" else {}


def _fitted(
    n: pypsa.Network, written: Aggregates, study: Study, inputs: Inputs, fits: bool
) -> Calibration | None:
    from headrace.calibration import fitting  # SciPy's linear algebra is slow to load

    timeline = timeline_of(study, n)
    records = screen(n, read_observations(n, study, timeline, inputs), timeline)
    fitting.check_can_fit(n, records.usable, records.refusals)
    inputs.notes += [*records.faults, *records.refusals]
    if not fits:
        return None
    return fitting.fit(n, written, records.usable, timeline, study.currency, inputs)
