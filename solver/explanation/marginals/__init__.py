"""What loosening each bound is worth."""
