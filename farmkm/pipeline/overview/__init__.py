"""What users are told: of a run, of a run that they might make, and of a store."""
