"""What a test authority offers relying parties over HTTP."""
