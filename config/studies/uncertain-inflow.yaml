# An invented hydro-thermal system, run without knowing the inflow to come. Every figure is
# synthetic. The years 2004 to 2022 of the inflow file are the history: see docs/water-values.md.
kind: dispatch
title: A large reservoir under uncertain inflow
synthetic: true
period: {start: 2023-01-01, end: 2024-01-01, step: 3h}
unserved_energy_cost: 3000

zones:
  North:
    load_mw: {file: synthetic/country_load.csv, column: North}

generators:
  coal: {zone: North, technology: coal, capacity_mw: 700, marginal_cost: 35}
  gas: {zone: North, technology: gas, capacity_mw: 900, marginal_cost: 70}
  oil: {zone: North, technology: oil, capacity_mw: 1200, marginal_cost: 180}

storage:
  lake:
    zone: North
    turbine_mw: 7000
    capacity_mwh: 24000000
    start_mwh: 15000000
    inflow_mw: {file: synthetic/country_inflow.csv, column: North, scale: 0.85}

scenarios:
  known: {}
  mean_year:
    guidance: {expected_inflow: other_years}
  stochastic:
    guidance:
      water_values: stochastic
      stochastic:
        stage: 14D
        gap: 0.03 # rough and quick
        years: [2004, 2005, 2006, 2007, 2008, 2009, 2010, 2011, 2012, 2013, 2014, 2015, 2016]
      replay_years: [2019, 2020, 2021, 2022] # years that it was not fitted on
