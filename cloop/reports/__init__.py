"""Results as text, JSON, SARIF, workflow commands, Markdown and pictures."""
