"""A module per stage: survey, calibrate, plan, summarise, estimate, compare, alert, publish, report."""
