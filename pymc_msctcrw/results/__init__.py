"""From a trace to an answer. Nothing here needs a model."""
