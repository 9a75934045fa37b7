"""From stored runs to charts, tables and files."""
