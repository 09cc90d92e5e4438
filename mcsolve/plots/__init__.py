"""Pictures of logs, vectors, matrices, sweeps and networks, drawn with Matplotlib."""
