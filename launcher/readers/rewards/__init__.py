"""Tables of measured rewards."""
