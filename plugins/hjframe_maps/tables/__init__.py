"""The keys that maps add to a case file. All of a case is in one coordinate system."""
