# Three invented countries from tables: run, compared with their records, and fitted to them.
# Every figure is synthetic, the "observed" records too. Put your own tables in their place: see
# docs/country-study.md.
kind: dispatch
title: Three countries with storage hydro
synthetic: true
period: {start: 2023-01-01, end: 2024-01-01}
unserved_energy_cost: 3000

system:
  load_mw: synthetic/country_load.csv
  fleet: synthetic/country_fleet.csv
  storage: synthetic/country_storage.csv
  inflow_mw: synthetic/country_inflow.csv
  interconnectors: synthetic/country_borders.csv
  availability_pu:
    wind: synthetic/country_wind.csv
    solar: synthetic/country_solar.csv
  fuel_price: # per MWh of fuel
    gas: {monthly: [42, 40, 36, 32, 30, 29, 29, 30, 32, 35, 39, 42]}
    hard_coal: 13
    nuclear: 3
  co2_price: 60

observed:
  level_mwh: synthetic/country_levels.csv
  generation_mw: synthetic/country_generation.csv
  price: synthetic/country_prices.csv

scenarios:
  base: {}
  min_flow:
    min_flow: {from_observed: [North, Alps]}
  perfect:
    horizon: {method: perfect}
  unknown_inflow: # plans on the mean of the other years, and meets this year's
    guidance: {expected_inflow: other_years}
  calibrated: # another study applies it: `calibration: {file: results/country/calibrated/calibration.yaml}`
    calibration: fit
