"""Speed and quality figures: make bench, or make bench ONLY=solvers."""
