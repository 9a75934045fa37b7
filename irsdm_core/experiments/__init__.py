"""Running things: one solve, stored runs, sweeps and the workers that do them."""
