"""Pictures of solutions and meshes."""
