"""The whole analysis of a model, as text, Markdown, LaTeX or JSON."""
