"""Schemes. Each turns a batch of channels into a `Design`; `table` names them."""
