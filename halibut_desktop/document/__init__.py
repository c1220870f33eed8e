"""The open project: undoable edits, results and their states, saving and autosave."""
