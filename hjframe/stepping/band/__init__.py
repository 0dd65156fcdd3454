"""The narrow band: a step that visits only the nodes near the front."""
