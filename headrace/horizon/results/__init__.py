"""Last stage: the network's result tables, the `Run`, and the proof of its gap."""
