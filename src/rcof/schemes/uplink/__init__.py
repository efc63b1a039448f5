"""The uplink's schemes: short files that say which solver, with what left free."""
