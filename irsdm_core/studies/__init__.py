"""Many runs as one study: recipes, sweeps, statistics and the paper's studies."""
