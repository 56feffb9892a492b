"""First stage: from a network to its program, through PyPSA's own model."""
