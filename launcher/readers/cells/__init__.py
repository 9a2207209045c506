"""What one cell says: a number, a unit, a time or a name."""
