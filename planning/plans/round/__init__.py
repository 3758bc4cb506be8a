"""The budget round: branches, change requests, approval and what people are told."""
