"""The `fireopt` command."""
