"""How far a map can be trusted: a twin without some links, what those links say, and what comes again."""
