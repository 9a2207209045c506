"""Users' policies, rules and reward sources: loading them, and what they are made of."""
