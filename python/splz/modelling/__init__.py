"""Models on top of an index: congested equilibrium, and the cost of closing each road."""
