"""One reader for tables of samples and for other tools' logs."""
