"""The ways to write a model. Each module lists its own in ``FORMS``."""
