"""Drawing figure descriptions on the screen."""
