"""From a design and a draw to the rates."""
