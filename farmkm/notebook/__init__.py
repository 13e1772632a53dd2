"""farmkm as a library: from a DataFrame to results that show themselves, draw figures and write a report."""
