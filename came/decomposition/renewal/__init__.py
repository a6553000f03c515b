"""A repairable part that is too large to prune: its relevant states, and a bound on the rest."""
