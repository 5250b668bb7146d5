"""Files: starting states, run folders, trajectories and tracks."""
