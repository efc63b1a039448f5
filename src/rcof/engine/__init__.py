"""Tasks, the store and the workers. Nothing here knows of radio."""
