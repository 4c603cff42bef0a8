"""Pictures of cells: maps through matplotlib, and meshes through meshio."""
