"""The machine: threads, child processes, files, shells and progress."""
