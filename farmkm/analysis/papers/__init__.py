"""The analyses that give the papers' further results: joint dynamics, fitted models, operating regions."""
