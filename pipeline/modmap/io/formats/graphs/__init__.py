"""Formats that hold a whole network. Each is parsed in this process, into a `Document`."""
