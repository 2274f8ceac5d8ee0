"""The machine and the interpreter: memory, CPUs, files, optional packages and warnings."""
