"""What is done with several solves or with a model: compare, contrast, verify, show and export."""
