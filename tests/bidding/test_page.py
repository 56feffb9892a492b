import json

import pytest

import headrace
from headrace.bidding.page import page


@pytest.mark.slow
def test_the_page_leads_with_the_best_forecast_and_not_with_perfect_foresight(desk):
    """The cheap and the dear hour swap places after two days, so copying them loses 900."""
    prices = desk.day(50, h2=10, h18=100) * 2 + desk.day(50, h2=100, h18=10)
    farms = {"farm": desk.farm([0] * 71 + [10])}
    study = desk.study(prices, first_day=2, store={"capacity_mwh": 10}, wind_farms=farms)
    scenarios = {"ideal": {}, "copied": {"bidding": {"forecast": "previous_day"}}}
    data = study.model_dump(mode="json", exclude_unset=True) | {"scenarios": scenarios}
    path = desk.folder / "swap.yaml"
    path.write_text(json.dumps(data))

    results = headrace.run_study(path, desk.folder / "results")
    shown = page(results)
    assert shown.answer.startswith("Bids on the previous day's prices would have lost 400 EUR")
    assert "against the 1,400 EUR" in shown.answer
    assert [s.title for s in shown.sections if s.items] == [
        *("Revenue", "Wind", "Price forecast", "Operation")
    ]
    assert results.report_file.is_file()
