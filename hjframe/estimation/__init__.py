"""How far a solution is from the exact one, judged from runs on coarser meshes."""
