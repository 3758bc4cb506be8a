"""Goal `requests`: exact fair shares, then whole steps."""
