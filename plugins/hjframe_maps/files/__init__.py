"""Read a domain from a file. Each format's module turns it into features; `reading` does the rest."""
