"""The analyses that compare a farm's turbines at the same moments, from their 10-minute records."""
