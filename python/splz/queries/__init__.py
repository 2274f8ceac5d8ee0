"""The parts of `Index` and `Tree` that call the core directly. Analyses build on them."""
