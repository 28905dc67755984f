"""Other programs' protocols: wire format to engine calls and back, nothing else."""
