"""The regression's estimate for a study's own site, beside what was simulated."""

from collections.abc import Sequence

import pandas as pd

from headrace.errors import Faults
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.river import Plant
from headrace.river.physics.equations import net_head_m
from headrace.simulation.records import HM3_PER_M3S_DAY
from headrace.simulation.regression import (
    PUBLISHED_REGRESSION,
    SITE_FIGURES,
    Regression,
    fit_regression,
)
from headrace.simulation.rules import TARGET_RULES, mean_inflow_m3s
from headrace.simulation.scheme import Scheme
from headrace.study.series import Table

_OUTCOMES = tuple(PUBLISHED_REGRESSION.formulas)


def read_own_regression(specs: Sequence[Table], inputs: Inputs) -> Regression | None:
    where, faults, parts = "simulation.own_dams", Faults(), []
    figures = tuple(SITE_FIGURES)
    for number, spec in enumerate(specs):
        with faults.caught():
            parts.append(
                inputs.table(
                    spec,
                    where=f"{where}[{number}]",
                    required=figures,
                    numeric=(*figures, *_OUTCOMES),
                    filled=figures,
                )
            )
    faults.raise_any()
    return fit_regression(pd.concat(parts, ignore_index=True), where=where) if parts else None


def first_estimate(
    scheme: Scheme, swept: pd.DataFrame, own: Regression | None
) -> tuple[dict[str, pd.DataFrame], list[Note]]:
    """The tables `sites`, `estimates` and `own_regression`, as far as they apply."""
    tables = {} if own is None else {"own_regression": _coefficients(own)}
    if (plant := _only_plant(scheme)) is None:
        text = (
            "simulation.own_dams: the fit is not applied to this study, because a first estimate "
            "needs a single plant whose target is a regulation."
        )
        return tables, [] if own is None else [Note("warning", text)]
    sites = _sites(scheme, plant, swept)
    regressions = {"published": PUBLISHED_REGRESSION} | ({} if own is None else {"own": own})
    best = swept[swept["best"]].set_index("rule")["regulation"]
    rows = []
    notes: dict[str, list[Note]] = {}
    for outcome in _OUTCOMES:
        rule = next(rule for rule in TARGET_RULES if outcome.startswith(rule))
        regulation = best.get(rule, best.iloc[0])
        site = sites[sites["regulation"] == regulation].iloc[0]
        row = {"outcome": outcome, "regulation": regulation, "simulated": site[outcome]}
        for name, regression in regressions.items():
            estimate = regression.estimate(**site[list(SITE_FIGURES)].to_dict())
            row[name] = estimate.values.get(outcome, float("nan"))
            notes[name] = notes.get(name) or estimate.notes
        rows.append(row)
    tables |= {"sites": sites, "estimates": pd.DataFrame(rows)}
    return tables, [note for found in notes.values() for note in found]


def _only_plant(scheme: Scheme) -> Plant | None:
    plants = [plant for plant in scheme.river.plants if plant.powerhouse.turbines]
    if len(plants) != 1 or plants[0].reservoir not in scheme.regulated:
        return None
    has_inflow = mean_inflow_m3s(scheme.river.reservoirs[plants[0].reservoir]) > 0
    return plants[0] if has_inflow and scheme.rules[plants[0].reservoir].own_rule is None else None


def _sites(scheme: Scheme, plant: Plant, swept: pd.DataFrame) -> pd.DataFrame:
    """A row for each regulation, as `fit_regression` takes them."""
    reservoir = scheme.river.reservoirs[plant.reservoir]
    mean_m3s = mean_inflow_m3s(reservoir)
    inflow_hm3 = mean_m3s * HM3_PER_M3S_DAY * 365.25
    regulations = swept["regulation"].unique()
    sites = pd.DataFrame(
        {
            "reservoir": reservoir.name,
            "inflow_hm3_per_year": inflow_hm3,
            "net_head_m": [_half_full_head_m(scheme, plant, r * mean_m3s) for r in regulations],
            "storage_ratio": (reservoir.max_hm3.max() - reservoir.min_hm3.min()) / inflow_hm3,
            "capacity_ratio": plant.powerhouse.max_turbine_m3s / mean_m3s,
            "inflow_cv": reservoir.natural_flow_m3s.std() / mean_m3s,
        },
        index=pd.Index(regulations, name="regulation"),
    )
    for rule in TARGET_RULES:
        runs = swept[swept["rule"] == rule].set_index("regulation")
        sites[f"{rule}_gwh_per_year"] = runs["energy_gwh_per_year"]
        sites[f"{rule}_worth_million"] = runs["present_worth"] / 1e6
    return sites.reset_index()


def _half_full_head_m(scheme: Scheme, plant: Plant, target_m3s: float) -> float:
    def half_full_m(number: int | None) -> float:
        if number is None:
            return float("nan")
        reservoir = scheme.river.reservoirs[number]
        return float(
            reservoir.lake.level_m((reservoir.min_hm3.min() + reservoir.max_hm3.max()) / 2)
        )

    house = plant.powerhouse
    flow_m3s, first = min(target_m3s, house.max_turbine_m3s), house.turbines[0]
    head_m = house.gross_head_m(
        half_full_m(plant.reservoir), flow_m3s, half_full_m(plant.downstream)
    )
    loss_m = house.shared_loss(flow_m3s) + first.penstock_loss(min(flow_m3s, first.max_flow_m3s))
    return float(net_head_m(head_m, loss_m, pumping=False))


def _coefficients(regression: Regression) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "outcome": outcome,
            "term": term,
            "coefficient": coefficient,
            "t_value": formula.t_values[term],
            "adjusted_r2": formula.adjusted_r2,
            "degrees_of_freedom": formula.degrees_of_freedom,
        }
        for outcome, formula in regression.formulas.items()
        for term, coefficient in {"intercept": formula.intercept, **formula.slopes}.items()
    )
