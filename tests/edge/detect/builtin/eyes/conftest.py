from tests.support.lid_rules import tuning  # noqa: F401
