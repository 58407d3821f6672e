"""LPs and MIPs whose answers hold at any scale of numbers. Importing this loads SciPy, so do it late."""
