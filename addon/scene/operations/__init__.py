"""One file for each operation, a plain function: snapshot, solve, write, verify, report."""
