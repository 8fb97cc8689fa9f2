"""Each method's force model and link weights."""
