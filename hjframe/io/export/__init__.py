"""Files for ParaView, and for a GIS."""
