"""Second stage: passes through the period, each guided by the coarser one before it."""
