"""What the stages hand to a worker. Each task may run twice with no harm."""
