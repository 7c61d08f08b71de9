"""An occupant's cost so far, at the prices of their last statement."""
