"""What your own solvers and channel models share: being found, options and versions."""
