"""The operating states of a study, and the order in which they are solved."""
