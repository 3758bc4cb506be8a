"""Goals that are not linear: requests, values in tranches, and the trade-off between criteria."""
