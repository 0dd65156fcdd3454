"""Small services that know nothing of equations: safe writing, the cache on disk, short reprs and forks."""
