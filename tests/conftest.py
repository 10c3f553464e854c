from hypothesis import HealthCheck, settings

# Seeded, so that a failure repeats; no deadline, so that a busy machine cannot cause one.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
