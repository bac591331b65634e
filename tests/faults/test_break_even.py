from pathlib import Path

import pytest

import allocate

STUDY = Path(__file__).parent / "model" / "two-break-even-rates.yaml"


@pytest.mark.parametrize(
    ("rate", "sentence"),
    [
        ("15%", "At a discount rate below 10.00% or above 20.00%, Nothing costs less."),
        ("5%", "At a discount rate between 10.00% and 20.00%, Project costs less."),
        ("25%", "At a discount rate between 10.00% and 20.00%, Project costs less."),
    ],
)
def test_both_break_even_rates_are_named(rate, sentence):
    # 100 − 230/(1 + i) + 132/(1 + i)² is zero at 10% and at 20%.
    result = allocate.compare(allocate.load(STUDY).with_values({"economics.discount_rate": rate}))
    assert result.to_dict()["break_even_discount_rates"] == pytest.approx([0.1, 0.2])
    assert sentence in " ".join(str(result).split())
