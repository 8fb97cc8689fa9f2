"""The workers' side of module detection."""
