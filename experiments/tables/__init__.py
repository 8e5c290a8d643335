"""Tables and figures as files: CSV, Markdown, LaTeX, PNG, PDF and one HTML index."""
