"""Table schemas, the store and its commits."""
