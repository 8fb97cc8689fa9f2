"""The workers' side of placing and of warm starts."""
