"""Where a summary holds the agreement with each kind of record. The page needs no PyPSA."""

SUMMARY_KEY_OF = {"level": "validation", "output": "output_validation", "price": "price_validation"}
