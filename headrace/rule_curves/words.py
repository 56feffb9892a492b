"""Names in the stored results that the fit and the report share."""

KEY_OF_OBJECTIVE = {
    "energy": "energy_gwh_per_year",
    "revenue": "revenue_per_year",
    "net_profit": "net_profit_per_year",
}

WORDS_FOR_NEED = {
    "withdrawal": "supply that must be met",
    "environmental_flow": "environmental flow",
    "min_release": "least release",
    "max_spill": "greatest spill",
    "max_release": "flood cap",
    "rule_curve": "storage target",
    "min_storage": "least storage",
    "max_storage": "flood limit",
    "end_storage": "storage at the end",
}
