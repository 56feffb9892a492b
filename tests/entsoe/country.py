"""A synthetic country whose books balance, and its tables as the portal lays them out."""

import numpy as np
import pandas as pd

TYPES = {
    "gas": "Fossil Gas",
    "nuclear": "Nuclear",
    "wind_onshore": "Wind Onshore",
    "run_of_river": "Hydro Run-of-river and poundage",
    "reservoir": "Hydro Water Reservoir",
    "pumped_storage": "Hydro Pumped Storage",
}
INFLOW_MW = 300
FIRST_LEVEL_MWH = 400_000


def country(start="2023-10-16", end="2023-11-13", zone="Europe/Vienna"):
    """Four weeks across a clock change. The lakes take in a steady `INFLOW_MW`."""
    hours = pd.date_range(start, end, freq="h", tz=zone, inclusive="left")
    day, week = (hours.hour >= 8) & (hours.hour < 20), np.arange(len(hours)) // 168
    table = pd.DataFrame(
        {
            "gas": 200 + 300 * day,
            "nuclear": 1000 - 200 * (week % 4 == 2),
            "wind_onshore": 50 * (hours.day % 7),
            "run_of_river": 400 + 50 * (week % 4),
            "reservoir": 100 + 500 * day + 20 * (week % 4),
            "pumped_storage": 90 * day,
            "pumping": 120 * ~day,
            "imports": 150 * ~day,
            "exports": 250 * day,
            "price": 40 + 60 * day,
        },
        hours,
    )
    made = table[list(TYPES)].sum(axis=1)
    return table.assign(load=made + table.imports - table.exports - table.pumping)


def levels_mwh(table):
    """At each hour's end."""
    drawn = table.reservoir + table.pumped_storage - 0.75 * table.pumping
    return (FIRST_LEVEL_MWH + (INFLOW_MW - drawn).cumsum()).shift(freq="h")


def weekly_levels_mwh(table):
    """By ISO week, at its end."""
    levels = levels_mwh(table)
    levels[table.index[0]] = FIRST_LEVEL_MWH
    ends = levels[(levels.index.day_of_week == 0) & (levels.index.hour == 0)].sort_index()
    return ends.set_axis((ends.index - pd.Timedelta(days=3)).isocalendar().week)


def csv(columns):
    return pd.DataFrame({k: getattr(v, "values", v) for k, v in columns.items()}).to_csv(
        index=False, quoting=1
    )


def older_layout(table, area="Austria (AT)", other="Hungary (HU)"):
    wall = table.index.tz_localize(None)
    steps = [f"{t:%d.%m.%Y %H:%M} - {t + pd.Timedelta(hours=1):%d.%m.%Y %H:%M}" for t in wall]
    output = {f"{name}  - Actual Aggregated [MW]": table[key] for key, name in TYPES.items()}
    # Only the direction that prevails is given.
    output["Hydro Pumped Storage  - Actual Aggregated [MW]"] = table.pumped_storage.replace(0, "")
    output["Hydro Pumped Storage  - Actual Consumption [MW]"] = table.pumping.replace(0, "")
    output["Marine  - Actual Aggregated [MW]"] = "n/e"
    weeks = weekly_levels_mwh(table)
    return {
        "load": csv(
            {
                "Time (CET/CEST)": steps,
                f"Day-ahead Total Load Forecast [MW] - {area}": table.load.fillna(1500) + 7,
                f"Actual Total Load [MW] - {area}": table.load,
            }
        ),
        "generation": csv({"Area": area, "MTU": [f"{s} (CET/CEST)" for s in steps], **output}),
        "prices": csv(
            {
                "MTU (CET/CEST)": steps,
                "Day-ahead Price [EUR/MWh]": table.price,
                "Currency": "EUR",
                f"BZN|{area[-3:-1]}": "",
            }
        ),
        "flows": csv(
            {
                "Time (CET/CEST)": steps,
                f"{area} > {other} [MW]": table.exports,
                f"{other} > {area} [MW]": table.imports,
            }
        ),
        "filling": csv(
            {
                "Week": [f"Week {week}" for week in weeks.index],
                f"Stored Energy Value 2022 [MWh] - {area}": "N/A",
                f"Stored Energy Value 2023 [MWh] - {area}": weeks,
            }
        ),
        "capacity": csv(
            {
                "Production Type": [*TYPES.values(), "Marine", "Total Grand capacity"],
                "2022 [MW]": [1] * 8,
                "2023 [MW]": [900, 1100, 2000, 800, 700, 100, "n/e", 5600],
            }
        ),
    }


def newer_layout(table, area="BZN|AT", other="BZN|HU"):
    """Long, and in quarter-hours whose means are the hours'."""
    starts = pd.date_range(table.index[0], periods=4 * len(table), freq="15min")
    edges = starts.append(starts[-1:] + pd.Timedelta(minutes=15))
    twice = edges.tz_localize(None).duplicated(keep=False)
    text = edges.strftime("%d/%m/%Y %H:%M:%S") + np.where(twice, edges.strftime(" (%Z)"), "")
    steps = list(text[:-1] + " - " + text[1:])
    fine = table.reindex(starts, method="ffill").mul(np.tile([0.9, 1.1, 1, 1], len(table)), axis=0)
    fine = fine.round(2)

    def long(time, rows):
        parts = (pd.DataFrame({time: steps} | row).reset_index(drop=True) for row in rows)
        return pd.concat(parts).sort_index(kind="stable").to_csv(index=False, quoting=1)

    mtu, weeks = "MTU (CET/CEST)", weekly_levels_mwh(table)
    output = {name.replace("poundage", "pondage"): fine[key] for key, name in TYPES.items()}
    prices = {"Sequence 2": fine.price + 5, "Sequence 1": fine.price}
    return {
        "load": long(
            mtu,
            [
                {
                    "Area": area,
                    "Actual Total Load (MW)": fine.load,
                    "Day-ahead Total Load Forecast (MW)": 1,
                }
            ],
        ),
        "generation": long(
            mtu,
            [
                {"Area": area, "Production Type": name, "Generation (MW)": values}
                for name, values in (output | {"Marine": "n/e"}).items()
            ],
        ),
        "consumption": long(
            mtu,
            [
                {
                    "Area": area,
                    "Production Type": TYPES["pumped_storage"],
                    "Consumption (MW)": fine.pumping,
                }
            ],
        ),
        "prices": long(
            mtu,
            [
                {"Area": area, "Sequence": name, "Day-ahead Price (EUR/MWh)": values}
                | {"Intraday Period (CET/CEST)": "", "Intraday Price (EUR/MWh)": ""}
                for name, values in prices.items()
            ],
        ),
        "flows": long(
            "MTU",
            [
                {"Out Area": area, "In Area": other, "Physical Flow (MW)": fine.exports},
                {"Out Area": other, "In Area": area, "Physical Flow (MW)": fine.imports},
            ],
        ),
        "filling": csv(
            {"Year": 2023, "Week": list(weeks.index), "Area": area, "Stored Energy (MWh)": weeks}
        ),
        "capacity": csv(
            {
                "Year": 2023,
                "Area": area,
                "Production Type": list(output),
                "Installed Capacity (MW)": [900, 1100, 2000, 800, 700, 100],
            }
        ),
    }


def saved(tables, folder, without=()):
    """Under names that say nothing."""
    folder.mkdir(exist_ok=True)
    for name, text in tables.items():
        if name not in without:
            (folder / f"download ({len(list(folder.iterdir()))}).csv").write_text(text)
    return folder


def table_of(study, name):
    table = pd.read_csv(
        study.path.with_suffix("") / f"{name}.csv", index_col=0, keep_default_na=False, na_values=""
    )
    return table.set_axis(pd.to_datetime(table.index)) if table.index.name == "time" else table
