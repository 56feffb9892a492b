import json
import subprocess
import sys

import jsonschema
import pytest

import headrace
from headrace import shipped
from headrace.errors import InputError
from headrace.study import reference
from headrace.study.schema import Study
from headrace.study.yaml_file import read_yaml

BASE = """\
kind: dispatch
period: {start: 2023-01-01, end: 2023-02-01}
zones:
  NO: {price: {monthly: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]}}
storage:
  St. Anna: {zone: NO, turbine_mw: 5, capacity_mwh: 20, inflow_mw: {file: a.csv, column: q}}
  lake: {zone: NO, turbine_mw: 5, capacity_mwh: 20}
"""


@pytest.fixture
def load(tmp_path):
    def load(more="", base=BASE):
        (tmp_path / "s.yaml").write_text(base + more, encoding="utf-8")
        return headrace.load_study(tmp_path / "s.yaml")

    return load


@pytest.fixture
def faults(load):
    def faults(*texts):
        with pytest.raises(InputError) as caught:
            load(*texts)
        return list(caught.value.faults)

    return faults


def test_without_scenarios_there_is_one_named_base_with_paths_beside_the_study(load, tmp_path):
    (name, study), *others = load().scenarios.items()
    assert (name, others) == ("base", [])
    assert study.storage["St. Anna"].inflow_mw.file == tmp_path.resolve() / "a.csv"


def test_an_overlay_changes_only_its_own_keys_and_only_its_own_scenario(load):
    found = load("scenarios: {dry: {storage: {St. Anna: {inflow_mw: {scale: 0.5}}}}, plain: }")
    dry, plain = (study.storage["St. Anna"] for study in found.scenarios.values())
    assert (dry.inflow_mw.scale, dry.inflow_mw.column, dry.turbine_mw) == (0.5, "q", 5)
    assert plain.inflow_mw.scale == 1


def test_null_removes_an_asset(load):
    study = load("scenarios: {less: {storage: {lake: null}}}").scenarios["less"]
    assert list(study.storage) == ["St. Anna"]


def test_a_misspelt_removal_is_not_passed_over(faults):
    (fault,) = faults("scenarios: {less: {storage: {lak: null}}}")
    assert "scenarios.less.storage.lak" in fault
    assert "Did you mean `lake`?" in fault


def test_another_form_of_a_series_replaces_the_first(load):
    study = load("scenarios: {real: {zones: {NO: {price: {file: p.csv}}}}}").scenarios["real"]
    assert study.zones["NO"].price.file.name == "p.csv"


def test_a_sweep_multiplies_the_scenarios(load):
    found = load(
        "scenarios: {a: {}, b: {currency: NOK}}\n"
        "sweep:\n  storage.St. Anna.turbine_mw: [1, 2.5]\n  horizon: {method: [perfect, myopic]}"
    )
    name = "b,turbine_mw=2.5,method=perfect"
    study = found.scenarios[name]
    assert len(found.scenarios) == 8
    assert (study.currency, study.storage["St. Anna"].turbine_mw) == ("NOK", 2.5)
    assert found.swept[name] == {"storage.St. Anna.turbine_mw": 2.5, "horizon.method": "perfect"}


def test_weather_years_are_a_sweep_over_the_period(load):
    years = "[{start: 2001-01-01, end: 2002-01-01}, {start: 2002-01-01, end: 2003-01-01}]"
    found = load(f"sweep: {{period: {years}}}").scenarios
    assert [study.period.start.year for study in found.values()] == [2001, 2002]
    assert next(iter(found)) == "period=2001-01-01_2002-01-01"


def test_swept_values_cannot_name_another_folder(load):
    found = load("sweep: {title: ['../../up', '$(touch x); <b>', '..']}")
    assert list(found.scenarios) == ["title=1", "title=2", "title=3"]


def test_a_huge_sweep_is_refused_before_it_is_written_out(faults):
    values = list(range(1, 1001))
    keys = ("turbine_mw", "pump_mw", "capacity_mwh")
    (fault,) = faults("sweep:\n" + "".join(f"  storage.lake.{key}: {values}\n" for key in keys))
    assert "1,000,000,000 scenarios" in fault


@pytest.mark.parametrize(
    "name", ["../up", "/tmp/x", "a/b", "a\\b", "..", "$(x)", "a;b", "<b>", "report.html", "a\n", ""]
)
def test_a_scenario_name_that_is_no_plain_folder_name_is_refused(faults, name):
    (fault,) = faults(f"scenarios: {{{json.dumps(name)}: {{}}}}")
    assert "cannot be the name of the scenario's folder" in fault


def test_names_that_differ_only_in_case_are_refused(faults):
    assert "share the folder" in faults("scenarios: {Wet: {}, wet: {}}")[0]


def test_ordinary_names_are_kept(load):
    found = load("scenarios: {Çoruh wet: {}, 2030: {}, +10%: {}, NO: {}}")
    assert list(found.scenarios) == ["Çoruh wet", "2030", "+10%", "NO"]


def test_every_fault_comes_once_with_its_line_and_key(faults):
    assert faults(
        "curency: NOK\n"
        "scenarios:\n"
        "  a: {storage: {lake: {turbine_efficiency: 88}}}\n"
        "  b: {horizon: {method: perfekt}}\n"
        "sweep:\n"
        "  storage.lake.pump_mw: [1, -1]\n"
    ) == [
        "s.yaml, line 8: curency: unknown key. Did you mean `currency`?",
        "s.yaml, line 10: scenarios.a.storage.lake.turbine_efficiency: must be at most 1, but is "
        "`88`. For 88 %, write 0.88.",
        "s.yaml, line 11: scenarios.b.horizon.method: expected `three_step`, `perfect` or "
        "`myopic`, but found `perfekt`. Did you mean `perfect`?",
        "s.yaml, line 13: sweep.storage.lake.pump_mw[2]: must be at least 0, but is `-1`.",
    ]


@pytest.mark.parametrize(
    ("price", "said"),
    [
        ("{file: p.csv, colum: x}", "price.colum: unknown key. Did you mean `column`?"),
        ("{fiel: p.csv}", "price.fiel: unknown key. Did you mean `file`?"),
        ("{monthly: [1, 2]}", "price.monthly: needs at least 12 values, but has 2."),
        ("{scale: 2}", "price: incomplete. Give a number, `{monthly: ...}` or `{file: ...}`."),
        ("p.csv", "For a file, write `{file: p.csv}`."),
        ("'1,5'", "Write numbers with a decimal point"),
        ("true", "but found `true`"),
        (".nan", "finite number"),
    ],
)
def test_a_wrong_series_gets_one_message_about_the_form_that_was_meant(faults, price, said):
    (fault,) = faults(f"zones: {{A: {{price: {price}}}}}", "kind: dispatch\n")
    assert said in fault


def test_a_key_without_its_unit_is_pointed_to_the_key_with_it(faults):
    (fault,) = faults("storage: {a: {zone: A, turbine_mw: 1, capacity: 2}}", "kind: dispatch\n")
    assert fault.endswith("storage.a.capacity: unknown key. Did you mean `capacity_mwh`?")


def test_a_bare_year_is_not_read_as_seconds_since_1970(faults):
    found = faults("period: {start: 2015, end: 2016}", "kind: dispatch\n")
    assert "period.start: expected a date such as 2015-01-31, but found `2015`" in found[0]


def test_a_misspelt_sweep_key_is_refused(faults):
    assert "Did you mean `pump_mw`?" in faults("sweep: {storage.lake.pump_m: [1]}")[0]


def test_yaml_that_would_run_code_is_refused(faults, tmp_path):
    assert faults(f"title: !!python/object/apply:os.mkdir ['{tmp_path}/ran']")
    assert not (tmp_path / "ran").exists()


EXAMPLES = sorted(shipped.EXAMPLES.glob("*.yaml"))


@pytest.fixture(scope="module")
def schema():
    """`jsonschema.validate` would check the schema itself again at each call."""
    return jsonschema.Draft202012Validator(reference.json_schema())


@pytest.mark.slow
def test_the_json_schema_is_one(schema):
    schema.check_schema(schema.schema)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_fits_the_json_schema_and_survives_being_stored(path, schema):
    as_an_editor_sees_it = json.loads(json.dumps(read_yaml(path).data, default=str))
    schema.validate(as_an_editor_sees_it)
    for study in headrace.load_study(path).scenarios.values():
        stored = study.model_dump(mode="json", by_alias=True, exclude_unset=True)
        assert study.synthetic
        assert Study.model_validate(stored) == study


def test_the_studies_on_real_data_load_and_fit_the_json_schema(studies, schema):
    for path in studies.glob("*.yaml"):
        assert headrace.load_study(path).scenarios
        plain = json.loads(json.dumps(read_yaml(path).data, default=str))
        schema.validate(plain)


def test_the_json_schema_refuses_an_unknown_key(schema):
    with pytest.raises(jsonschema.ValidationError):
        schema.validate({"kind": "dispatch", "curency": "NOK"})


def test_the_generated_docs_are_current():
    for name, text in reference.generated_files().items():
        is_current = (shipped.ROOT / "docs" / name).read_text(encoding="utf-8") == text
        assert is_current, f"{name}: run `make reference`"


def test_the_command_line_starts_without_the_slow_libraries():
    code = "import sys, headrace.cli; print(*{'pydantic', 'numpy', 'snakemake'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
