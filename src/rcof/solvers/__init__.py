"""Compiled searches on plain arrays. They know no scheme's name."""
