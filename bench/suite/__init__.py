"""The benchmark suite: instances x methods x seeds, each run in a process of its own."""
