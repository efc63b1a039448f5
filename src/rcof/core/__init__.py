"""What every layer shares: errors, limits, arrays and text."""
