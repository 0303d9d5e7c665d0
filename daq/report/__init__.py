"""What a campaign hands back: one HTML page, its figures, a LaTeX budget, and spreadsheets."""
