"""How Hypothesis is run outside a test suite."""

from typing import Any

import hypothesis


def quiet_settings(examples: int, **more: Any) -> hypothesis.settings:
    return hypothesis.settings(
        max_examples=max(examples, 1),
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
        **more,
    )
