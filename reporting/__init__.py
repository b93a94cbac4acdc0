"""The HTML report and the exports, drawn from the store."""
