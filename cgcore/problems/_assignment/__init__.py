"""What generalized assignment and facility location share."""
