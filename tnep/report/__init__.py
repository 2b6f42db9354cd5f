"""Results as people read them: tables, files, figures and the HTML report."""
