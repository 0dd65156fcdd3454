"""All that leaves a run: stored solutions and checkpoints, files for ParaView and maps, pictures and progress."""
