"""Results as documents: text, Markdown, HTML, LaTeX and JSON."""
