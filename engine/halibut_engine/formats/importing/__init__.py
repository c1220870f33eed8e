"""Reading other people's files: file -> sheets of cells -> drafts of tables -> project."""
