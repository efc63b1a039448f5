"""How options are declared, parsed and checked."""
