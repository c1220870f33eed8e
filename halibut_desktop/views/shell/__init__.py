"""The frame: the window, its menus and commands, the start page and the tree."""
