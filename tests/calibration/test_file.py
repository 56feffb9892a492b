"""A calibration's file: what it gives to whom, and what is refused."""

import pytest
import yaml

from headrace import dispatch
from headrace.calibration.file import as_text, read_calibration
from headrace.errors import InputError

FORMAT_1 = """
format: 1
currency: EUR
default_store: {offer_spread: 7}
stores:
  NO hydro: {offer_spread: 30, turbine_share: 0.9}
  gone: {offer_spread: 1}
default_supply_curve: {must_run_pu: 0.9, outage_pu: 0.5, recall_markup: 50}
must_run_weights: {gas: 0.5}
supply_curves:
  NO: {outage_pu: 0.2}
"""


def written(desk, text=FORMAT_1):
    (desk.folder / "fit.yaml").write_text(text)
    return {"file": "fit.yaml"}


def test_a_file_gives_defaults_yields_to_the_study_and_says_what_it_did(desk):
    store = {"zone": "DE", "turbine_mw": 10, "capacity_mwh": 100}
    stores = {"new": store | {"inflow_mw": 3}, "battery": store | {"pump_mw": 10}}
    stores["own"] = stores["new"] | {"offer_spread": 0}
    study = desk.study(system=desk.system(), storage=stores, calibration=written(desk))
    n = dispatch.build(study, desk.inputs)
    assert n.storage_units.offer_spread.dropna().to_dict() == {"NO hydro": 30, "new": 7, "own": 0}
    assert n.generators.p_max_pu[["NO turbine gas", "DE steam coal"]].tolist() == [0.8, 0.5]
    # 0.9 * 0.5 of the 80 MW in service would run, but the load is at first lower.
    assert (100 * n.generators_t.p_min_pu["NO turbine gas"]).tolist() == pytest.approx(
        [10, 20, 30, 36]
    )
    notes = "\n".join(note.text for note in desk.inputs.notes)
    assert "spread of 7 EUR/MWh" in notes and "no gone" in notes and "battery" in notes


def test_must_run_gives_way_to_a_fixed_import_and_may_serve_a_fixed_export(desk):
    cable = {"from_zone": "DE", "to_zone": "NO", "flow_mw": desk.series("flow", [8, 8, -4, 8])}
    study = desk.study(
        system=desk.system(), interconnectors={"cable": cable}, calibration=written(desk)
    )
    least_pu = dispatch.build(study, desk.inputs).generators_t.p_min_pu["NO turbine gas"]
    assert (100 * least_pu).tolist() == pytest.approx([2, 12, 34, 32])


def test_any_name_survives_the_file(desk):
    names = ["NO", "off", "null", "Çoruh: üst #1", 'a "b"', "12"]
    content = {"format": 1, "currency": "TL", "stores": {n: {"level_pull": 1e-5} for n in names}}
    (desk.folder / "fit.yaml").write_text(as_text(content), encoding="utf-8")
    read = read_calibration(desk.folder / "fit.yaml", "TL")
    assert {name: store.level_pull for name, store in read.stores.items()} == dict.fromkeys(
        names, 1e-5
    )
    assert list(yaml.safe_load(as_text(content))["stores"]) == names


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format: 1", "format: 2", "later Headrace"),
        ("format: 1", "kind: dispatch", "is no calibration"),
        ("EUR", "NOK", "in NOK, and the study in EUR"),
        ("turbine_share: 0.9", "turbine_share: 90", "line 6: stores.NO hydro.turbine_share"),
        ("{outage_pu: 0.2}", "{outage: 0.2}", "Did you mean `outage_pu`"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(desk, old, new, message):
    calibration = written(desk, FORMAT_1.replace(old, new))
    assert message in desk.faults(system=desk.system(), calibration=calibration)


def test_a_fit_needs_a_record_and_a_file_must_exist(desk):
    assert "no record that it can use" in desk.faults(system=desk.system(), calibration="fit")
    with pytest.raises(InputError, match="does not exist"):
        read_calibration(desk.folder / "none.yaml", "EUR")
