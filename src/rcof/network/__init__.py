"""The problem and its answer: units, links and objective; the `Design`, its rates and its check."""
