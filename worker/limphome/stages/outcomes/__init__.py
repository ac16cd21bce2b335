"""How far a truck got after its alarm, and how that ended. It is what `fit` learns from."""
