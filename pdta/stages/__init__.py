"""One module per workflow rule. Each reads what earlier stages stored, calls one step, and writes its files."""
