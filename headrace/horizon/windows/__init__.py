"""One window of a program: cut out, solved, or explained if it has no solution."""
