"""The river's equations, and the compiled code that applies them a step at a time."""
