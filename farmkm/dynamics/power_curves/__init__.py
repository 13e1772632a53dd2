"""Power curves that need no drift, and the annual energy that any curve gives."""
