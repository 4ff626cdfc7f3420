"""What should we do? Programmes on a scenario tree, their solvers and their checks."""
