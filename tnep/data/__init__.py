"""Validated, immutable input: the network, scenarios, plans and the options of a study."""
