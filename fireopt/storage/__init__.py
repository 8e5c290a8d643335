"""Reading files, and writing them whole without losing a command's input."""
