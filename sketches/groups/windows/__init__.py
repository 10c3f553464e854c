"""Windows: a dimension of groups whose labels are the starts of periods of time."""
