"""Tables of measured rewards. `reward_table` chooses between the readings `wide` and `long`."""
