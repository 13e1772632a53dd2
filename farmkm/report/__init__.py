"""The HTML report and its figures, drawn from the published tables alone."""
