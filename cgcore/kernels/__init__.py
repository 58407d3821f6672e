"""Compiled pricing kernels. Each public module here checks its input, then calls the `_name` module beside it."""
