"""The 15 plants of the Rio Grande, as sections of a study, from the folder of real data."""

from pathlib import Path
from typing import Any

import pandas as pd

from headrace.river.physics.equations import MW_PER_M3S_M

PERIOD = {"start": "1931-01-01", "end": "2020-01-01"}
Sections = dict[str, dict[str, Any]]


def river_sections(data: Path) -> Sections:
    """`reservoirs` and `plants`. Each plant's unit groups count as like units under one MW cap."""
    folder = data / "dams" / "rio_grande"
    plants = pd.read_csv(folder / "plants.csv", index_col="plant")
    polynomials = pd.read_csv(folder / "polynomials.csv", index_col=["plant", "relation"])
    evaporation = pd.read_csv(folder / "evaporation_monthly.csv", index_col=["plant", "month"])
    sections: Sections = {"reservoirs": {}, "plants": {}}
    for name, row in plants.iterrows():
        curve = {
            relation: {"polynomial": terms.tolist()}
            for relation, terms in polynomials.loc[name].iterrows()
        }
        sections["reservoirs"][name] = {
            "curve": curve["level_m_from_storage_hm3"],
            "area_km2": curve["area_km2_from_level_m"],
            "min_hm3": row.min_storage_hm3,
            "max_hm3": row.max_storage_hm3,
            "natural_flow_m3s": {
                "file": str(folder / "natural_flow_monthly.csv"),
                "column": f"{name}_m3s",
            },
            "evaporation_mm_per_month": {
                "monthly": evaporation.loc[name, "net_evaporation_mm"].tolist()
            },
            "min_release_m3s": row.min_release_m3s,
            "downstream": None if pd.isna(row.downstream_plant) else row.downstream_plant,
            "location": {"lat": row.latitude_deg, "lon": row.longitude_deg},
        }
        sections["plants"][name] = {
            "reservoir": name,
            "tailwater_m": curve["tailwater_m_from_release_m3s"],
            "head_loss_m": row.head_loss_m,
            "capacity_mw": row.capacity_mw,
            "turbine": {
                "units": row.units,
                "max_flow_m3s": row.max_turbine_flow_m3s / row.units,
                "efficiency": row.specific_productivity_mw_per_m3s_per_m / MW_PER_M3S_M,
            },
        }
    return sections
