"""What the elements of an IRS can do: one file for each kind of surface."""
