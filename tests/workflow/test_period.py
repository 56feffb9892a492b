"""A period as people type it."""

from datetime import datetime

import pytest

import headrace

STUDY = """\
kind: dispatch
period:
  start: {}
  end: {}
zones: {{town: {{price: 10}}}}
"""


@pytest.fixture
def study(tmp_path):
    def write(start, end):
        (tmp_path / "s.yaml").write_text(STUDY.format(start, end))
        return tmp_path / "s.yaml"

    return write


def test_hour_needs_no_leading_zero_and_a_day_may_end_at_24(study):
    period = (
        headrace.load_study(study("2024-2-29 7:30", "2024-02-29 24:00")).scenarios["base"].period
    )
    assert (period.start, period.end) == (datetime(2024, 2, 29, 7, 30), datetime(2024, 3, 1))


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ("2024-03-01", "2023-03-01", "the end, 2023-03-01.*must come after the start"),
        ("2024-03-01", "2024-03-01", "must come after the start.*a single day ends on the next"),
        ("2024-03-01 25:00", "2024-03-03", "period.start.*such as 2015-01-31 06:00"),
        ("2024-03-01 6pm", "2024-03-03", "period.start.*such as 2015-01-31 06:00"),
    ],
)
def test_fault_of_a_period_is_named(study, start, end, message):
    with pytest.raises(headrace.InputError, match=message):
        headrace.check_study(study(start, end))
